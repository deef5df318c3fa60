"""GPQM's planning time beside general solvers, and how it grows."""

import functools
import tracemalloc
from dataclasses import replace

import numpy as np

from benchmarks import slsqp
from benchmarks.common import best_time_s, moving
from bonnmotion import random_waypoint
from gpqm.control.plans import make_plan
from gpqm.models.propagation import gain_db
from gpqm.planning.placement.gwp_needs import one_hop_needs
from gpqm.scenario.scenario import Scenario
from scripts.studies.tables import show

SLSQP_SAMPLE = 500


def generated(faps: int, snapshots: int) -> Scenario:
    base, times_s = moving(3, 1), np.arange(snapshots, dtype=float)
    planner = base.settings.planner.model_copy(update={"best_effort": True, "max_delay_ms": 1e3})
    shares = np.resize([0.25, 0.75, 0.9], faps) * base.table.reference_share_mbps(faps)
    return replace(
        base,
        settings=base.settings.model_copy(update={"planner": planner}),
        times_s=times_s,
        positions_m=random_waypoint(faps, seed=1, duration_s=snapshots).sample(times_s),
        demand_mbps=np.tile(shares, (snapshots, 1)),
        fap_ids=np.arange(faps),
        others_m=np.empty((snapshots, 0, 3)),
    )


def against_slsqp() -> None:
    scenario = generated(12, 10_000)
    ours_s = best_time_s(lambda: make_plan(scenario)) / 10_000
    weights = one_hop_needs(scenario).weights[0] * 10 ** (gain_db(scenario.channel) / 20)
    sample_m = scenario.positions_m[:: 10_000 // SLSQP_SAMPLE]
    theirs_s = best_time_s(
        lambda: [slsqp.solve(m, weights, scenario.venue_m, 2, m.mean(axis=0)) for m in sample_m]
    ) / len(sample_m)
    show(
        f"10,000 snapshots of 12 FAPs. SLSQP solves {SLSQP_SAMPLE} of them, from one start.",
        ("GPQM, us per snapshot", "SLSQP, us", "ratio"),
        [(f"{1e6 * ours_s:.1f}", f"{1e6 * theirs_s:.0f}", f"{theirs_s / ours_s:.0f}")],
    )


def growth() -> None:
    measured = []
    for faps, snapshots in ((12, 10_000), (12, 100_000), (120, 10_000)):
        plan = functools.partial(make_plan, generated(faps, snapshots))
        time_s = best_time_s(plan, 2)
        tracemalloc.start()
        plan()
        measured.append((faps, snapshots, time_s, tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
    _, _, first_s, first_bytes = measured[0]
    show(
        "Planning time and peak memory, relative to the first row.",
        ("FAPs", "snapshots", "time", "memory"),
        [
            (str(n), f"{k:,}", f"{s / first_s:.1f}", f"{b / first_bytes:.1f}")
            for n, k, s, b in measured
        ],
    )


def against_the_papers_solvers() -> None:
    rows = []
    for faps in (3, 6, 12):
        scenario = moving(faps, 100, **{"planner.best_effort": True})
        times_s = []
        for scheme, step in (("gpqm", 1), ("ipopt", 3), ("pso", 30)):
            part = scenario.at(slice(None, None, step))
            times_s.append(
                best_time_s(functools.partial(make_plan, part, scheme), 2) / len(part.times_s)
            )
        rows.append(
            (str(faps), f"{1e6 * times_s[0]:.0f}", *(f"{s / times_s[0]:,.0f}" for s in times_s[1:]))
        )
    show(
        "The first shipped traces, 101 snapshots; the solvers get a sample of them.",
        ("FAPs", "GPQM, us per snapshot", "IPOPT / GPQM", "PSO / GPQM"),
        rows,
    )


if __name__ == "__main__":
    against_slsqp()
    growth()
    against_the_papers_solvers()
