"""Estimate a campaign's time and disk space before it runs."""

from dataclasses import dataclass

from gpqm.campaign.run.driver import Prepared
from gpqm.campaign.store.manifest import Comparison
from gpqm.engines.pace import machine_pace
from gpqm.engines.registry import ENGINES

# A panel's figures, and their copies in the report.
_PANEL_S, _PANEL_BYTES, _CURVE_BYTES = 1.2, 160_000, 32_000
_CELL_BYTES = 500  # in the manifest


@dataclass(frozen=True)
class Forecast:
    cpu_s: float
    clock_s: float
    size_bytes: int


def forecast(prepared: Prepared, workers: int) -> Forecast:
    """What the planning, the missing runs and the report will take. Finished runs set the pace."""
    ledger, missing, machine = prepared.ledger, prepared.missing(), machine_pace()
    done = [(run, finished) for run in ledger.wanted() if (finished := ledger.finished(run))]
    report_s, report_bytes = _report_cost(prepared.comparisons)
    cpu_s = prepared.expanded.left.cpu_s
    clock_s = machine * report_s + cpu_s / workers
    for mode in {run.mode for run in missing}:
        spent_s = sum(finished.cpu_s for run, finished in done if run.mode == mode)
        expected_s = sum(run.cost.cpu_s for run, _ in done if run.mode == mode)
        pace = spent_s / expected_s if expected_s else machine
        costs_s = [pace * run.cost.cpu_s for run in missing if run.mode == mode]
        cpu_s += sum(costs_s)
        clock_s += machine * ENGINES[mode].load_s + max(sum(costs_s) / workers, *costs_s)
    size_bytes = sum(map(len, prepared.expanded.files.values())) + report_bytes
    size_bytes += _CELL_BYTES * len({(run.cell.plan, run.cell.traffic) for run in missing})
    return Forecast(cpu_s, clock_s, size_bytes + sum(run.cost.size_bytes for run in missing))


def _report_cost(comparisons: list[Comparison]) -> tuple[float, int]:
    """Seconds and bytes. A sweep draws fewer figures for each value, and three more in all."""
    seconds = size = 0.0
    for comparison in comparisons:
        panels = 1 + (len(comparison.panels()) - 1) * (0.5 if comparison.sweep_key else 1)
        seconds += panels * _PANEL_S
        size += panels * (_PANEL_BYTES + _CURVE_BYTES * len({c.scheme for c in comparison.cells}))
    return seconds, int(size)
