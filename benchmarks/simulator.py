"""Exact and fast mode beside the plain C++ baseline, in turns, and what that saves on the paper."""

import tempfile
import time
from itertools import product
from pathlib import Path
from typing import Literal

import numpy as np

from benchmarks import baseline, protocol
from benchmarks.common import moving, show
from gpqm.analysis.panels import TRAFFIC_NAMES
from gpqm.engines.batch import run_plans
from gpqm.engines.ns3.pool import Ns3Pool
from gpqm.planning.planner import make_plan

SECONDS = 3
RUNS = 4
TRAFFIC: tuple[Literal["poisson", "tcp"], ...] = ("poisson", "tcp")


def main() -> None:
    rows = []
    speedups: dict[tuple[str, str, int], float] = {}
    with tempfile.TemporaryDirectory() as scratch, Ns3Pool(1) as pool:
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
                times_s.append((plain_s, exact.simulate_wall_s, fast.simulate_wall_s, overhead_s))
                same &= received == [
                    exact.counts[n].sum() for n in ("received_packets", "delay_sum_ns")
                ]
            plain_s, exact_s, fast_s, overhead_s = np.mean(times_s, axis=0)
            speedups["exact", traffic, faps] = plain_s / exact_s
            speedups["fast", traffic, faps] = plain_s / fast_s
            ratios = f"{exact_s / plain_s:.2f}", f"{plain_s / fast_s:.1f}"
            rows.append(
                (
                    f"{faps}, {TRAFFIC_NAMES[traffic]}",
                    f"{plain_s / SECONDS:.2f}",
                    *ratios,
                    f"{overhead_s:.2f}",
                    "yes" if same else "NO",
                )
            )
    show(
        f"GPQM on the first shipped traces, {RUNS} runs x {SECONDS} s.",
        (
            "FAPs, traffic",
            "baseline, s per simulated s",
            "exact / baseline",
            "baseline / fast",
            "overhead, s",
            "same packets",
        ),
        rows,
    )
    protocol.fig_9(speedups)
    protocol.every_figure(speedups)


if __name__ == "__main__":
    main()
