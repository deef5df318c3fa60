"""A panel is one comparison under one traffic type and sweep value: what one figure shows."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from itertools import product

import numpy as np

from gpqm.arrays import Floats
from gpqm.campaign.ledger import Ledger
from gpqm.campaign.store.manifest import Cell, Comparison
from gpqm.engines.job import Mode
from gpqm.engines.result import (
    RunResult,
    delay_ms,
    loss_ratio,
    ratio,
    summed,
    throughput_mbps,
)
from gpqm.models.intervals import LEVEL, LEVEL_WHEN_STOPPING, Estimate, paired_gain
from gpqm.models.readings import reading_gain
from gpqm.names import slug
from gpqm.plan.energy import backhaul_energy_wh
from gpqm.plan.resources import Resources, resources_of
from gpqm.words import counted
from ns3_scenarios.samples import DELAY_BINS_PER_DECADE

TRAFFIC_NAMES = {"poisson": "Poisson", "onoff": "OnOff", "tcp": "TCP"}


@dataclass(frozen=True)
class Series:
    """One scheme's runs, pooled over scenarios. Every array has a row for each run.

    `throughput_mbps` and `delay_ms` have a column for each scenario and second. `first` holds the
    runs of the first scenario, for the figures that show a single one. `energy_wh` is what the
    gateways and relays spend on flying in the window. It and the `resources` are means over the
    scenarios.
    """

    cells: list[Cell]
    throughput_mbps: Floats
    delay_ms: Floats
    mean_delay_ms: Floats
    loss_ratio: Floats
    fairness: Floats
    packet_p99_ms: float
    energy_wh: float
    resources: Resources
    first: list[RunResult]

    def means(self, metric: str) -> Floats:
        return self.throughput_mbps.mean(axis=1) if metric == "throughput" else self.mean_delay_ms

    def samples(self, metric: str) -> Floats:
        return self.throughput_mbps if metric == "throughput" else self.delay_ms

    def of_runs(self, rows: list[int]) -> "Series":
        return replace(
            self,
            throughput_mbps=self.throughput_mbps[rows],
            delay_ms=self.delay_ms[rows],
            mean_delay_ms=self.mean_delay_ms[rows],
            loss_ratio=self.loss_ratio[rows],
            fairness=self.fairness[rows],
            packet_p99_ms=np.nan,  # it is pooled over all the runs, and cannot be taken apart
            first=[self.first[row] for row in rows],
        )


@dataclass(frozen=True)
class Panel:
    """`series` holds the schemes with finished runs, all on the same `seeds`.

    `level` is the one at which intervals over these seeds cover 95%.
    """

    comparison: Comparison
    traffic: str
    sweep_value: str
    mode: str
    seeds: list[int]
    level: float
    series: dict[str, Series]
    absent: list[str]
    stem: str

    @property
    def runs(self) -> int:
        return len(self.seeds)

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

    @property
    def engine(self) -> str:
        return {"exact": "ns-3", "fast": "ns-3's fast mode"}.get(self.mode, "the frame engine")

    @property
    def basis(self) -> str:
        """The protocol in words, for running text."""
        pooled = len(next(iter(self.series.values())).cells)
        scenarios = f" on each of {pooled} scenarios" if pooled > 1 else ""
        return f"{counted(self.runs, 'run')} of {self.window} s{scenarios} in {self.engine}"

    def on_seeds(self, seeds: Sequence[int]) -> "Panel":
        rows = [self.seeds.index(seed) for seed in seeds]
        series = {scheme: runs.of_runs(rows) for scheme, runs in self.series.items()}
        return replace(self, seeds=list(seeds), series=series)

    def mean_gain(self, metric: str, subject: str, against: str) -> Estimate:
        ours, theirs = (self.series[scheme].means(metric) for scheme in (subject, against))
        return self._over_nothing(metric, subject, against) or paired_gain(ours, theirs, self.level)

    def reading_gain(self, metric: str, subject: str, against: str) -> Estimate:
        ours, theirs = (self.series[scheme].samples(metric) for scheme in (subject, against))
        return self._over_nothing(metric, subject, against) or reading_gain(
            metric, ours, theirs, self.level
        )

    def _over_nothing(self, metric: str, subject: str, against: str) -> Estimate | None:
        """Where just one of the two delivers anything. The other's packets wait for ever."""
        ours, theirs = (self.series[each].throughput_mbps.any() for each in (subject, against))
        if ours == theirs:
            return None
        is_higher = ours == (metric == "throughput")
        return Estimate(np.inf if is_higher else -1.0, 0.0 if self.runs > 1 else np.nan)

    def protocol_of(self, pooled: int) -> str:
        scenarios = f" x {pooled} scenarios" if pooled > 1 else ""
        return f"{counted(self.runs, 'run')} x {self.window} s{scenarios}, {self.mode} mode"


def load_panels(ledger: Ledger) -> list[Panel]:
    """Each mode has panels of its own: modes are never pooled."""
    manifest, panels, stems = ledger.folder.manifest, list[Panel](), Counter[str]()
    for comparison, mode in product(manifest.comparisons, manifest.modes):
        groups, is_main = comparison.panels(), mode == manifest.mode
        several = len({traffic for traffic, _ in groups}) > 1
        may_stop = is_main and manifest.precision and manifest.stops_on == "readings"
        for (traffic, value), schemes in groups.items():
            present, paired = _paired_seeds(ledger, schemes, ledger.seeds(comparison, mode), mode)
            if not paired:
                continue
            parts = slug(comparison.name), traffic * several, value, "" if is_main else mode
            stem = slug("-".join(filter(None, parts)))
            stems[stem.lower()] += 1
            panels.append(
                Panel(
                    comparison=comparison,
                    traffic=traffic,
                    sweep_value=value,
                    mode=mode,
                    seeds=paired,
                    level=LEVEL_WHEN_STOPPING if may_stop else LEVEL,
                    series={name: _series(ledger, schemes[name], paired, mode) for name in present},
                    absent=[scheme for scheme in schemes if scheme not in present],
                    stem=stem if stems[stem.lower()] == 1 else f"{stem}~{stems[stem.lower()]}",
                )
            )
    return panels


def _paired_seeds(
    ledger: Ledger, schemes: dict[str, list[Cell]], seeds: int, mode: Mode
) -> tuple[list[str], list[int]]:
    """The schemes that have finished a seed in all scenarios, and the seeds that they all have."""
    finished = {
        scheme: {
            number
            for number in range(1, seeds + 1)
            if all(ledger.finished(ledger.folder.run(cell, number, mode)) for cell in cells)
        }
        for scheme, cells in schemes.items()
    }
    present = {scheme: numbers for scheme, numbers in finished.items() if numbers}
    return list(present), sorted(set.intersection(*present.values())) if present else []


def jain(values: Floats) -> float:
    return float(ratio(values.sum() ** 2, len(values) * (values**2).sum()))


def _series(ledger: Ledger, cells: list[Cell], numbers: list[int], mode: Mode) -> Series:
    folder = ledger.folder
    rows: dict[str, list[object]] = {}
    histogram, first = Counter[str](), []
    for number in numbers:
        results = [r for cell in cells if (r := folder.result(folder.run(cell, number, mode)))]
        first.append(results[0])
        counts = {
            n: np.concatenate([r.counts[n].sum(axis=1) for r in results]) for n in results[0].counts
        }
        whole = summed(counts)
        for name, value in {
            "throughput_mbps": throughput_mbps(counts),
            "delay_ms": delay_ms(counts),
            "mean_delay_ms": delay_ms(whole),
            "loss_ratio": loss_ratio(whole),
            "fairness": np.mean([_fairness(result) for result in results]),
        }.items():
            rows.setdefault(name, []).append(value)
        for result in results:
            histogram.update(result.raw["delay_histogram"])
    p99_ms = packet_p99_ms(histogram)
    energies_wh = [
        backhaul_energy_wh(folder.plan(cell)) if cell.energy_wh is None else cell.energy_wh
        for cell in cells
    ]
    taken = [astuple(cell.resources or resources_of(folder.plan(cell))) for cell in cells]
    arrays = {name: np.array(values, dtype=float) for name, values in rows.items()}
    return Series(
        cells=cells,
        packet_p99_ms=p99_ms,
        energy_wh=float(np.mean(energies_wh)),
        resources=Resources(*np.mean(taken, axis=0).tolist()),
        first=first,
        **arrays,
    )


def _fairness(result: RunResult) -> float:
    """Over the share of its demand that each FAP gets; TCP has no demand, so over throughputs."""
    received, offered = result.fap_bytes("received"), result.fap_bytes("offered")
    if result.raw["traffic"] == "tcp":
        return jain(received)
    return jain(received[offered > 0] / offered[offered > 0])


def packet_p99_ms(histogram: Counter[str]) -> float:
    """From the sum of some runs' delay histograms."""
    if not histogram:
        return np.nan
    bins = np.arange(min(map(int, histogram)), max(map(int, histogram)) + 2)
    below = np.cumsum([0, *(histogram[str(index)] for index in bins[:-1])])
    return float(10 ** (np.interp(0.99 * below[-1], below, bins) / DELAY_BINS_PER_DECADE) / 1e3)
