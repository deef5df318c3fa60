"""A panel is one comparison under one traffic type and sweep value: what one figure shows."""

import warnings
from collections import Counter
from dataclasses import dataclass

import numpy as np

from gpqm.analysis.tidy import measures
from gpqm.arrays import Floats
from gpqm.campaign.seeds import Ledger
from gpqm.campaign.store.manifest import Cell, Comparison
from gpqm.engines.result import DROP_CAUSES, RunResult, ratio
from gpqm.names import slug

TRAFFIC_NAMES = {"poisson": "Poisson", "onoff": "OnOff", "tcp": "TCP"}
READING = 0.9


@dataclass(frozen=True)
class Series:
    """One scheme's runs, pooled over scenarios. Every array has a row for each run.

    `throughput_mbps` and `delay_ms` have a column for each scenario and second. `first` holds the
    runs of the first scenario, for the figures that show a single one.
    """

    cells: list[Cell]
    throughput_mbps: Floats
    delay_ms: Floats
    mean_delay_ms: Floats
    loss_ratio: Floats
    fairness: Floats
    packet_p99_ms: float
    first: list[RunResult]

    def means(self, metric: str) -> Floats:
        return self.throughput_mbps.mean(axis=1) if metric == "throughput" else self.mean_delay_ms

    def readings(self, metric: str) -> Floats:
        """Each run's 90% reading."""
        return reading(metric, self.samples(metric), axis=1)

    def samples(self, metric: str) -> Floats:
        return self.throughput_mbps if metric == "throughput" else self.delay_ms


@dataclass(frozen=True)
class Panel:
    """`series` holds the schemes with finished runs, all on the same `runs` seeds."""

    comparison: Comparison
    traffic: str
    sweep_value: str
    mode: str
    runs: int
    series: dict[str, Series]
    absent: list[str]
    stem: str

    @property
    def label(self) -> str:
        key = self.comparison.sweep_key.split(".")[-1]
        swept = f", {key} = {self.sweep_value}" if key else ""
        return f"{self.comparison.name}, {TRAFFIC_NAMES[self.traffic]}{swept}"

    @property
    def window(self) -> str:
        windows_s = sorted({c.duration_s for series in self.series.values() for c in series.cells})
        return "/".join(map(str, windows_s))

    @property
    def protocol(self) -> str:
        """Goes on every figure and table, so that a short run is never taken for a long one."""
        return self.protocol_of(len(next(iter(self.series.values())).cells))

    def protocol_of(self, pooled: int) -> str:
        scenarios = f" x {pooled} scenarios" if pooled > 1 else ""
        return (
            f"{self.runs} run{'s' * (self.runs > 1)} x {self.window} s{scenarios}, {self.mode} mode"
        )


def reading(metric: str, samples: Floats, axis: int | None = None) -> Floats:
    """The throughput exceeded in 90% of seconds, or the delay not exceeded in 90%."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # no packet at all
        return np.asarray(
            np.nanquantile(samples, 1 - READING if metric == "throughput" else READING, axis=axis)
        )


def load_panels(ledger: Ledger) -> list[Panel]:
    """A seed counts once every scheme that has finished any has finished it in all scenarios."""
    folder, panels, stems = ledger.folder, list[Panel](), Counter[str]()
    for comparison in folder.manifest.comparisons:
        seeds, groups = range(1, ledger.seeds(comparison) + 1), comparison.panels()
        for (traffic, value), schemes in groups.items():
            finished = {
                scheme: {n for n in seeds if all(ledger.totals(folder.run(c, n)) for c in cells)}
                for scheme, cells in schemes.items()
            }
            present = [scheme for scheme, numbers in finished.items() if numbers]
            paired = [n for n in seeds if present and all(n in finished[s] for s in present)]
            if not paired:
                continue
            several = len({each for each, _ in groups}) > 1
            stem = slug("-".join(filter(None, (slug(comparison.name), traffic * several, value))))
            stems[stem.lower()] += 1
            panels.append(
                Panel(
                    comparison=comparison,
                    traffic=traffic,
                    sweep_value=value,
                    mode=folder.manifest.mode,
                    runs=len(paired),
                    series={scheme: _series(ledger, schemes[scheme], paired) for scheme in present},
                    absent=[scheme for scheme in schemes if scheme not in present],
                    stem=stem if stems[stem.lower()] == 1 else f"{stem}~{stems[stem.lower()]}",
                )
            )
    return panels


def jain(values: Floats) -> float:
    return float(ratio(values.sum() ** 2, len(values) * (values**2).sum()))


def _series(ledger: Ledger, cells: list[Cell], numbers: list[int]) -> Series:
    folder = ledger.folder
    rows: dict[str, list[object]] = {}
    histogram, first = Counter[int](), []
    for number in numbers:
        results = [r for cell in cells if (r := folder.result(folder.run(cell, number)))]
        first.append(results[0])
        counts = {
            n: np.concatenate([r.counts[n].sum(axis=1) for r in results]) for n in results[0].counts
        }
        per_second, whole = (
            measures(counts),
            {name: column.sum() for name, column in counts.items()},
        )
        for name, value in {
            "throughput_mbps": per_second["throughput_mbps"],
            "delay_ms": per_second["delay_ms"],
            "mean_delay_ms": ratio(whole["delay_sum_ns"], whole["received_packets"]) / 1e6,
            "loss_ratio": ratio(sum(whole[c] for c in DROP_CAUSES), whole["offered_packets"]),
            "fairness": np.mean([_fairness(result) for result in results]),
        }.items():
            rows.setdefault(name, []).append(value)
        for result in results:
            histogram.update(
                {int(b): packets for b, packets in result.raw["delay_histogram"].items()}
            )
    p99_ms = _quantile_ms(histogram, first[0].raw["delay_bins_per_decade"], 0.99)
    arrays = {name: np.array(values, dtype=float) for name, values in rows.items()}
    return Series(cells=cells, packet_p99_ms=p99_ms, first=first, **arrays)


def _fairness(result: RunResult) -> float:
    """Over the share of its demand that each FAP gets; TCP has no demand, so over throughputs."""
    received, offered = (result.counts[f"{n}_bytes"].sum(axis=0) for n in ("received", "offered"))
    if result.raw["traffic"] == "tcp":
        return jain(received)
    return jain(received[offered > 0] / offered[offered > 0])


def _quantile_ms(histogram: Counter[int], bins_per_decade: int, share: float) -> float:
    if not histogram:
        return np.nan
    bins = np.arange(min(histogram), max(histogram) + 2)
    below = np.cumsum([0, *(histogram[int(index)] for index in bins[:-1])])
    return float(10 ** (np.interp(share * below[-1], below, bins) / bins_per_decade) / 1e3)
