"""What the paper's protocol costs with a precision of 0.01, against doing it plainly.

It replays the stopping rule on the processor times recorded in results/, so it simulates nothing.
"""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks.common import show
from gpqm.analysis.panels import Panel, load_panels
from gpqm.analysis.summary import summary_rows
from gpqm.campaign.cost import simulated_s
from gpqm.campaign.folder import Folder, Run, open_folder
from gpqm.campaign.seeds import LEAST_RUNS, Ledger
from gpqm.inputs.settings import SimulationSettings
from gpqm.planning.plan_file import load_plan

RESULTS = Path(__file__).parents[1] / "results"
PRECISION = 0.01
PLAIN_RUNS, PLAIN_S, WINDOW_S = 20, 100, 70


def pace(ledger: Ledger, runs: Iterable[Run]) -> list[float]:
    """Each run's processor seconds per simulated second."""
    results = (ledger.folder.result(run) for run in runs)
    return [r.raw["cpu_s"] / len(r.raw["faps"][0]["offered_packets"]) for r in results if r]


def fig_9() -> None:
    whole = Ledger(open_folder(RESULTS / "reference-full"))
    manifest = whole.folder.manifest.model_copy(update={"precision": PRECISION})
    stopping = Ledger(Folder(whole.folder.path, manifest))
    ours_s = sum(totals.cpu_s for run in stopping.wanted() if (totals := stopping.totals(run)))
    runs = PLAIN_RUNS * len(manifest.comparisons[0].cells)
    plain_s = float(np.mean(pace(whole, whole.wanted()))) * PLAIN_S * runs
    seeds = stopping.seeds(manifest.comparisons[0])
    show(
        "Fig. 9, measured. Both columns are exact mode.",
        ("seeds", "20 runs x 100 s, processor s", "with the precision, s", "ratio"),
        [(str(seeds), f"{plain_s:.0f}", f"{ours_s:.0f}", f"{plain_s / ours_s:.1f}")],
    )


def seeds_needed(panel: Panel) -> int:
    """If the variance of a run's mean falls in proportion to its length."""
    rows, counts = summary_rows(panel)[1:], np.arange(LEAST_RUNS, PLAIN_RUNS + 1)
    margins = [[row["throughput_gain_margin"], row["delay_gain_margin"] / 5] for row in rows]
    error = np.sqrt(np.mean(np.square(margins), axis=0)).max() / stats.t.ppf(0.975, panel.runs - 1)
    spread = error * np.sqrt(panel.runs * int(panel.window) / WINDOW_S)
    tight = stats.t.ppf(0.975, counts - 1) * spread / np.sqrt(counts) <= PRECISION
    return int(counts[tight].min(initial=PLAIN_RUNS))


def every_figure() -> None:
    ledger, rows, totals_h = Ledger(open_folder(RESULTS / "paper-short")), [], np.zeros(2)
    for panel in load_panels(ledger):
        seeds, hours = seeds_needed(panel), np.zeros(2)
        for cell in panel.comparison.cells:
            plan = replace(
                load_plan(ledger.folder.plan_path(cell)), simulation=SimulationSettings()
            )
            seconds = PLAIN_RUNS * PLAIN_S, seeds * simulated_s(plan, cell.traffic)
            hours += np.mean(pace(ledger, [ledger.folder.run(cell, 1)])) * np.array(seconds) / 3600
        rows.append((panel.label, str(seeds), *(f"{h:.1f}" for h in hours)))
        totals_h += hours
    show(
        "Every figure, extrapolated from paper-short. Both columns are fast mode.",
        ("figure", "seeds", "20 runs x 100 s, core-hours", "with the precision, core-hours"),
        [*rows, ("all", "", *(f"{h:.1f}" for h in totals_h))],
    )


if __name__ == "__main__":
    fig_9()
    every_figure()
