"""One scheme's runs in a panel."""

from collections import Counter
from dataclasses import astuple, dataclass, replace

import numpy as np

from gpqm.arrays import Flags, Floats, Ints
from gpqm.campaign.run.ledger import Ledger
from gpqm.campaign.run.remedies import shortfall_of, stored_remedy, worst
from gpqm.campaign.store.folder import Folder
from gpqm.campaign.store.manifest import Cell
from gpqm.engines.delays import packet_p99_ms
from gpqm.engines.job import Mode
from gpqm.engines.result import (
    ClassResult,
    RunResult,
    delay_ms,
    loss_ratio,
    pooled_classes,
    ratio,
    summed,
    throughput_mbps,
)
from gpqm.plan.analysis.energy import hubs_energy_wh
from gpqm.plan.analysis.resources import Resources, resources_of
from gpqm.running.shortfall import Shortfall

MEASURE = "measure-"


@dataclass(frozen=True)
class Series:
    """One scheme's runs, pooled over scenarios. Every array has a row for each run.

    `throughput_mbps` and `delay_ms` have a column for each scenario and second. `first` holds the
    runs of the first scenario, for the figures that show a single one. `energy_wh` is what the
    gateways and relays spend on flying in the window. It and the `resources` are means over the
    scenarios. `shortfall` is that of the worst scenario, and `remedy` tells what cures it.
    `classes` pools each traffic class over all runs. `class_runs` has it by run and scenario.
    `demand_mbps` is the traffic that was offered, and NaN with TCP, which has no demand.
    `measures` has what a hook measured, by run and scenario too.
    """

    cells: list[Cell]
    throughput_mbps: Floats
    delay_ms: Floats
    mean_delay_ms: Floats
    loss_ratio: Floats
    fairness: Floats
    kept_share: Floats
    demand_mbps: float
    packet_p99_ms: float
    energy_wh: float
    resources: Resources
    first: list[RunResult]
    shortfall: Shortfall
    remedy: str
    classes: dict[str, ClassResult]
    class_runs: dict[str, list[list[ClassResult]]]
    measures: dict[str, Floats]

    def means(self, metric: str) -> Floats:
        """Return one mean for each run. A hook's measure is the metric `MEASURE + name`."""
        if metric.startswith(MEASURE):
            return np.asarray(self._measure(metric).mean(axis=1))
        return self.throughput_mbps.mean(axis=1) if metric == "throughput" else self.mean_delay_ms

    def _measure(self, metric: str) -> Floats:
        unmeasured = np.full((len(self.first), len(self.cells)), np.nan)
        return self.measures.get(metric.removeprefix(MEASURE), unmeasured)

    def samples(self, metric: str) -> Floats:
        return self.throughput_mbps if metric == "throughput" else self.delay_ms

    @property
    def layouts(self) -> Ints:
        """For each column of the samples, the place of its scenario."""
        return np.repeat(range(len(self.cells)), [cell.duration_s for cell in self.cells])

    def class_figure(self, name: str, figure: str) -> Floats:
        """Return one figure of a class, by run and scenario."""
        return np.array([[each[figure] for each in run] for run in self.class_runs[name]], float)

    @property
    def keeps_bounds(self) -> bool:
        """Whether most runs keep every class within its bounds."""
        return bool(self.kept_share.mean() > 0.5)

    def over_layouts(self, metric: str, kept: Flags) -> float:
        """The mean of some scenarios' runs. The delay is a mean over packets."""
        if metric.startswith(MEASURE):
            return float(self._measure(metric)[:, kept].mean())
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
            measures={name: values[rows] for name, values in self.measures.items()},
            class_runs={
                name: [runs[row] for row in rows] for name, runs in self.class_runs.items()
            },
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
            own.append(result.totals_only())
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
    # Scenarios with different classes can be pooled only in the classes that they share.
    by_run = [[result.classes for result in results] for results in zip(*by_cell, strict=True)]
    names = [name for name in by_run[0][0] if all(name in each for each in by_run[0])]
    offered_bytes = sum(each.counts["offered_bytes"].sum() for own in by_cell for each in own)
    seconds = arrays["throughput_mbps"].size
    is_elastic = cells[0].traffic == "tcp" or any(e.source == "tcp" for e in by_run[0][0].values())
    shortfalls = [*map(shortfall_of, cells, by_cell)]
    return Series(
        cells=cells,
        demand_mbps=np.nan if is_elastic else float(8e-6 * offered_bytes / seconds),
        packet_p99_ms=p99_ms,
        energy_wh=float(np.mean(energies_wh)),
        resources=Resources(*np.mean(taken, axis=0).tolist()),
        first=first,
        shortfall=shortfalls[worst(shortfalls)],
        remedy=stored_remedy(folder, comparison, cells[worst(shortfalls)]),
        classes=pooled_classes([each for own in by_cell for each in own], names),
        class_runs={name: [[each[name] for each in run] for run in by_run] for name in names},
        measures={
            name: np.array([[each.measures.get(name, np.nan) for each in own] for own in by_cell]).T
            for name in dict.fromkeys(n for own in by_cell for each in own for n in each.measures)
        },
        **arrays,
    )


def _costs(folder: Folder, cell: Cell) -> tuple[float, tuple[float, ...]]:
    """Its energy and its resources. Older folders have them only in the plan."""
    if cell.energy_wh is not None and cell.resources:
        return cell.energy_wh, astuple(cell.resources)
    plan = folder.plan(cell)
    return hubs_energy_wh(plan), astuple(resources_of(plan))


def _fairness(result: RunResult) -> float:
    """Over the share of its demand that each FAP gets; TCP has no demand, so over throughputs."""
    received, offered = result.fap_bytes("received"), result.fap_bytes("offered")
    if result.raw["traffic"] == "tcp":
        return jain(received)
    return jain(received[offered > 0] / offered[offered > 0])
