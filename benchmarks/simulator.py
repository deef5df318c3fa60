"""Exact and fast mode beside the plain C++ baseline, in turns, on one core."""

import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks import baseline
from benchmarks.common import moving, show
from gpqm.campaign.single import run_plans
from gpqm.planning.planner import make_plan
from ns3_scenarios.pool import Pool

SECONDS = 2
RUNS = 3


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as scratch, Pool(1) as pool:
        program = baseline.build(Path(scratch))
        run_plans(pool, [make_plan(moving(3, 1))])  # loads ns-3
        for faps in (3, 6, 12):
            plan, times_s, same = make_plan(moving(faps, SECONDS)), [], True
            for run in range(1, RUNS + 1):
                plain_s, *received = baseline.run(program, plan, run)
                began_s = time.perf_counter()
                exact = run_plans(pool, [plan], run=run)[0]
                overhead_s = time.perf_counter() - began_s - exact.simulate_wall_s
                fast = run_plans(pool, [plan], run=run, fast=True)[0]
                times_s.append((plain_s, exact.simulate_wall_s, fast.simulate_wall_s, overhead_s))
                same &= received == [
                    exact.counts[n].sum() for n in ("received_packets", "delay_sum_ns")
                ]
            plain_s, exact_s, fast_s, overhead_s = np.mean(times_s, axis=0)
            ratios = f"{exact_s / plain_s:.2f}", f"{plain_s / fast_s:.1f}"
            rows.append(
                (
                    str(faps),
                    f"{plain_s / SECONDS:.2f}",
                    *ratios,
                    f"{overhead_s:.2f}",
                    "yes" if same else "NO",
                )
            )
    show(
        f"GPQM on the first shipped traces, Poisson, {RUNS} runs x {SECONDS} s.",
        (
            "FAPs",
            "baseline, s per simulated s",
            "exact / baseline",
            "baseline / fast",
            "overhead, s",
            "same packets",
        ),
        rows,
    )


if __name__ == "__main__":
    main()
