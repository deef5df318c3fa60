"""What the paper's protocol costs with a precision of 0.01, against doing it plainly.

It replays the stopping rule on the processor times recorded in results/, so it simulates nothing.
The baseline's times follow from those by the speed-ups that benchmarks/simulator.py measures.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks.common import show
from gpqm.analysis.panels import Panel, load_panels
from gpqm.analysis.summary import summary_rows
from gpqm.campaign.ledger import Ledger
from gpqm.campaign.stopping import LEAST_RUNS
from gpqm.campaign.store.folder import Folder, Run, open_folder
from gpqm.plan.file import load_plan
from gpqm.scenario.settings import SimulationSettings

RESULTS = Path(__file__).parents[1] / "results"
PRECISION = 0.01
PLAIN_RUNS, PLAIN_S, WINDOW_S = 20, 100, 70
# The baseline's time over ours, by mode, traffic and number of FAPs.
Speedups = Mapping[tuple[str, str, int], float]


def pace(ledger: Ledger, runs: Iterable[Run]) -> list[float]:
    """Each run's processor seconds per simulated second."""
    results = (ledger.folder.result(run) for run in runs)
    return [r.raw["cpu_s"] / len(r.raw["faps"][0]["offered_packets"]) for r in results if r]


def fig_9(speedups: Speedups) -> None:
    whole = Ledger(open_folder(RESULTS / "reference-full"))
    manifest = whole.folder.manifest.model_copy(update={"precision": PRECISION})
    stopping = Ledger(Folder(whole.folder.path, manifest))
    ours_s = sum(totals.cpu_s for run in stopping.wanted() if (totals := stopping.finished(run)))
    runs = PLAIN_RUNS * len(manifest.comparisons[0].cells)
    plain_s = float(np.mean(pace(whole, whole.wanted()))) * PLAIN_S * runs
    seeds = stopping.seeds(manifest.comparisons[0], manifest.mode)
    times_s = {
        "baseline, 20 runs x 100 s": plain_s * speedups["exact", "poisson", 3],
        "exact mode, 20 runs x 100 s": plain_s,
        f"exact mode, stopped after {seeds} seeds": ours_s,
    }
    show(
        "Fig. 9, from the runs of reference-full.",
        ("how", "processor minutes", "ratio"),
        [(how, f"{s / 60:.0f}", f"{s / ours_s:.1f}") for how, s in times_s.items()],
    )


def seeds_needed(panel: Panel) -> int:
    """If the variance of a run's mean falls in proportion to its length."""
    rows, counts = summary_rows(panel)[1:], np.arange(LEAST_RUNS, PLAIN_RUNS + 1)
    margins = [[row["throughput_gain_margin"], row["delay_gain_margin"] / 5] for row in rows]
    error = np.sqrt(np.mean(np.square(margins), axis=0)).max() / stats.t.ppf(0.975, panel.runs - 1)
    spread = error * np.sqrt(panel.runs * int(panel.window) / WINDOW_S)
    tight = stats.t.ppf(0.975, counts - 1) * spread / np.sqrt(counts) <= PRECISION
    return int(counts[tight].min(initial=PLAIN_RUNS))


def every_figure(speedups: Speedups) -> None:
    ledger, rows = Ledger(open_folder(RESULTS / "paper-short")), []
    for panel in load_panels(ledger):
        seeds, hours = seeds_needed(panel), np.zeros(3)
        for cell in panel.comparison.cells:
            plan = replace(
                load_plan(ledger.folder.plan_path(cell)), simulation=SimulationSettings()
            )
            # The baseline has no OnOff, whose packets and frames cost what Poisson's do.
            like = "tcp" if cell.traffic == "tcp" else "poisson", len(cell.fap_ids)
            plain_s = PLAIN_RUNS * PLAIN_S * speedups["fast", *like]
            fast_s = seeds * plan.simulated_s(cell.traffic)
            seconds = np.array([plain_s, plain_s / speedups["exact", *like], fast_s])
            runs = [ledger.folder.run(cell, 1 + run, "fast") for run in range(panel.runs)]
            hours += np.mean(pace(ledger, runs)) * seconds / 3600
        rows.append((panel.label, str(seeds), hours))
    rows.append(("all", "", np.sum([hours for *_, hours in rows], axis=0)))
    show(
        "Every figure in core-hours, extrapolated from paper-short.",
        ("figure", "seeds", "baseline", "exact mode", "fast, stopped", "baseline / stopped"),
        [(name, n, *(f"{value:.1f}" for value in (*h, h[0] / h[2]))) for name, n, h in rows],
    )
