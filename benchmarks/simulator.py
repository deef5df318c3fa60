"""Every engine beside the plain C++ baseline, in turns, and the baseline's time for the paper."""

import tempfile
import time
from itertools import product
from pathlib import Path
from typing import Literal

import numpy as np

from benchmarks import baseline
from benchmarks.common import moving
from gpqm.campaign.planning.expand import expand
from gpqm.control.plans import make_plan
from gpqm.engines.batch import run_plans
from gpqm.engines.frame.pool import FramePool
from gpqm.engines.ns3.pool import Ns3Pool
from gpqm.scenario.keys.settings import TRAFFIC_NAMES
from scripts.studies.tables import show

SECONDS = 3
RUNS = 4
TRAFFIC: tuple[Literal["poisson", "tcp"], ...] = ("poisson", "tcp")
PAPER_RUN_S = 100


def paper_hours(baseline_pace: dict[tuple[str, int], float]) -> float:
    """The baseline has no OnOff, whose packets and frames cost what Poisson's do."""
    seconds = sum(
        baseline_pace["tcp" if cell.traffic == "tcp" else "poisson", len(cell.fap_ids)] * each.runs
        for each in expand("paper", {}, "", is_dry=True).manifest.comparisons
        for cell in each.cells
    )
    return PAPER_RUN_S * seconds / 3600


def main() -> None:
    rows = []
    baseline_pace: dict[tuple[str, int], float] = {}
    with tempfile.TemporaryDirectory() as scratch, Ns3Pool(1) as pool, FramePool(1) as frame_pool:
        program = baseline.build(Path(scratch))
        run_plans(pool, [make_plan(moving(3, 1))])  # loads ns-3
        for traffic, faps in product(TRAFFIC, (3, 6, 12)):
            plan, times_s, same = make_plan(moving(faps, SECONDS)), [], True
            for run in range(1, RUNS + 1):
                plain_s, *received = baseline.run(program, plan, traffic, run)
                began_s = time.perf_counter()
                exact = run_plans(pool, [plan], traffic, run)[0]
                overhead_s = time.perf_counter() - began_s - exact.simulate_wall_s
                fast = run_plans(pool, [plan], traffic, run, mode="fast")[0]
                frame = run_plans(frame_pool, [plan], traffic, run, mode="frame")[0]
                ours_s = [result.simulate_wall_s for result in (exact, fast, frame)]
                times_s.append((plain_s, *ours_s, overhead_s))
                same &= received == [
                    exact.counts[n].sum() for n in ("received_packets", "delay_sum_ns")
                ]
            plain_s, exact_s, fast_s, frame_s, overhead_s = np.mean(times_s, axis=0)
            baseline_pace[traffic, faps] = plain_s / SECONDS
            rows.append(
                (
                    f"{faps}, {TRAFFIC_NAMES[traffic]}",
                    f"{plain_s / SECONDS:.2f}",
                    f"{plain_s / exact_s:.1f}x",
                    f"{plain_s / fast_s:.1f}x",
                    f"{plain_s / frame_s:.0f}x",
                    f"{overhead_s:.2f}",
                    "yes" if same else "NO",
                )
            )
    show(
        f"Speed over the baseline's: GPQM on the first traces, {RUNS} runs x {SECONDS} s.",
        (
            "FAPs, traffic",
            "baseline, s per simulated s",
            "exact mode",
            "fast mode",
            "frame engine",
            "ns-3's overhead, s",
            "same packets",
        ),
        rows,
    )
    print(f"The baseline would take {paper_hours(baseline_pace):.0f} core-hours for the paper.")


if __name__ == "__main__":
    main()
