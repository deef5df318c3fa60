"""One scheme's runs in a panel."""

from collections import Counter
from dataclasses import astuple, dataclass, replace

import numpy as np

from gpqm.arrays import Flags, Floats, Ints
from gpqm.campaign.run.ledger import Ledger
from gpqm.campaign.run.remedies import shortfall_of, stored_remedy, worst
from gpqm.campaign.store.folder import Folder
from gpqm.campaign.store.manifest import Cell
from gpqm.engines.job import Mode
from gpqm.engines.result import (
    RunResult,
    delay_ms,
    loss_ratio,
    ratio,
    summed,
    throughput_mbps,
)
from gpqm.plan.analysis.energy import hubs_energy_wh
from gpqm.plan.analysis.resources import Resources, resources_of
from gpqm.running.shortfall import Shortfall
from ns3_scenarios.samples import DELAY_BINS_PER_DECADE


@dataclass(frozen=True)
class Series:
    """One scheme's runs, pooled over scenarios. Every array has a row for each run.

    `throughput_mbps` and `delay_ms` have a column for each scenario and second. `first` holds the
    runs of the first scenario, for the figures that show a single one. `energy_wh` is what the
    gateways and relays spend on flying in the window. It and the `resources` are means over the
    scenarios. `shortfall` is that of the worst scenario, and `remedy` tells what cures it.
    """

    cells: list[Cell]
    throughput_mbps: Floats
    delay_ms: Floats
    mean_delay_ms: Floats
    loss_ratio: Floats
    fairness: Floats
    kept_share: Floats
    packet_p99_ms: float
    energy_wh: float
    resources: Resources
    first: list[RunResult]
    shortfall: Shortfall
    remedy: str

    def means(self, metric: str) -> Floats:
        return self.throughput_mbps.mean(axis=1) if metric == "throughput" else self.mean_delay_ms

    def samples(self, metric: str) -> Floats:
        return self.throughput_mbps if metric == "throughput" else self.delay_ms

    @property
    def layouts(self) -> Ints:
        """For each column of the samples, the place of its scenario."""
        return np.repeat(range(len(self.cells)), [cell.duration_s for cell in self.cells])

    def over_layouts(self, metric: str, kept: Flags) -> float:
        """The mean of some scenarios' runs. The delay is a mean over packets."""
        columns = kept[self.layouts]
        mbps = self.throughput_mbps[:, columns]
        if metric == "throughput":
            return float(mbps.mean())
        return float(ratio(np.nansum(mbps * self.delay_ms[:, columns]), mbps.sum()))

    def of_runs(self, rows: list[int]) -> "Series":
        return replace(
            self,
            throughput_mbps=self.throughput_mbps[rows],
            delay_ms=self.delay_ms[rows],
            mean_delay_ms=self.mean_delay_ms[rows],
            loss_ratio=self.loss_ratio[rows],
            fairness=self.fairness[rows],
            kept_share=self.kept_share[rows],
            packet_p99_ms=np.nan,  # it is pooled over all the runs, and cannot be taken apart
            first=[self.first[row] for row in rows],
        )


def jain(values: Floats) -> float:
    return float(ratio(values.sum() ** 2, len(values) * (values**2).sum()))


def load_series(
    ledger: Ledger, comparison: str, cells: list[Cell], numbers: list[int], mode: Mode
) -> Series:
    folder = ledger.folder
    rows: dict[str, list[object]] = {}
    histogram, first = Counter[str](), []
    by_cell: list[list[RunResult]] = [[] for _ in cells]
    for number in numbers:
        results = [r for cell in cells if (r := folder.result(folder.run(cell, number, mode)))]
        first.append(results[0])
        for own, result in zip(by_cell, results, strict=True):
            own.append(_totals_only(result))
        counts = {
            n: np.concatenate([r.counts[n].sum(axis=1) for r in results]) for n in results[0].counts
        }
        whole = summed(counts)
        for name, value in {
            "throughput_mbps": throughput_mbps(counts),
            "delay_ms": delay_ms(counts),
            "mean_delay_ms": delay_ms(whole),
            "loss_ratio": loss_ratio(whole),
            "kept_share": np.mean(
                [r.keeps_promise(c.max_delay_ms) for r, c in zip(results, cells, strict=True)]
            ),
            "fairness": np.mean([_fairness(result) for result in results]),
        }.items():
            rows.setdefault(name, []).append(value)
        for result in results:
            histogram.update(result.raw["delay_histogram"])
    p99_ms = packet_p99_ms(histogram)
    energies_wh, taken = zip(*(_costs(folder, cell) for cell in cells), strict=True)
    arrays = {name: np.array(values, dtype=float) for name, values in rows.items()}
    shortfalls = [*map(shortfall_of, cells, by_cell)]
    return Series(
        cells=cells,
        packet_p99_ms=p99_ms,
        energy_wh=float(np.mean(energies_wh)),
        resources=Resources(*np.mean(taken, axis=0).tolist()),
        first=first,
        shortfall=shortfalls[worst(shortfalls)],
        remedy=stored_remedy(folder, comparison, cells[worst(shortfalls)]),
        **arrays,
    )


def _costs(folder: Folder, cell: Cell) -> tuple[float, tuple[float, ...]]:
    """Its energy and its resources. Older folders have them only in the plan."""
    if cell.energy_wh is not None and cell.resources:
        return cell.energy_wh, astuple(cell.resources)
    plan = folder.plan(cell)
    return hubs_energy_wh(plan), astuple(resources_of(plan))


def _totals_only(result: RunResult) -> RunResult:
    wanted = "duration_s", "traffic", "links", "fap_bytes", "separation_breach"
    kept = {key: result.raw[key] for key in wanted if key in result.raw}
    return RunResult({name: each[None] for name, each in summed(result.counts, 0).items()}, kept)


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
