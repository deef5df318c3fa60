"""`airtime` against GPQM and `tuned` on every shipped trace, at the paper's window and 20 seeds.

Run `python -m benchmarks.airtime_study PART...` to fill the tables in results/airtime/study. The
frame engine's parts take 90 minutes of one core in all, and `capacity-ns3` another 45.
"""

import dataclasses
import sys
import tempfile
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import gpqm
from benchmarks.common import PAPER_DEMAND
from benchmarks.study import RESULTS, Row, fill, over_runs
from bonnmotion import random_waypoint, write_movements
from gpqm.engines.job import EngineName
from gpqm.scenario.settings import Traffic

FOLDER = RESULTS / "airtime" / "study"
RUNS = range(1, 21)
SIZES = (3, 6, 12)
SHIPPED = [(faps, f"rwp-{faps}faps-{index}") for index in range(1, 6) for faps in SIZES]
# No seed of these was used while the planner was written.
NEW = [(faps, f"seed-{7000 + 10 * faps + index}") for index in range(2) for faps in SIZES]
SCHEMES = ("gpqm", "tuned", "airtime")
PARTS_OF_AIRTIME = ("airtime+pqm", "airtime+tuned")
TARGETS_MS = (5, 10, 20, 50, 200)
UNTUNED = ("gpqm", "centroid+red", "centroid+codel", "short-fqcodel")
ERRORS = ((5, -0.2), (0, 0.0), (5, 0.2), (10, 0.4))  # metres, and the share of the demand


def _scenario(faps: int, layout: str, **settings: Any) -> gpqm.Scenario:
    if not layout.startswith("seed-"):
        return gpqm.load_scenario(layout, PAPER_DEMAND | settings)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, f"{layout}.movements")
        write_movements(random_waypoint(faps, seed=int(layout.removeprefix("seed-"))), path)
        return gpqm.load_scenario(path, PAPER_DEMAND | settings)


def _capacity(
    faps: int, layout: str, scheme: str, engine: EngineName, duration_s: int, runs: int
) -> Row:
    scenario = _scenario(faps, layout, duration_s=duration_s)
    return dataclasses.asdict(gpqm.capacity(scenario, scheme, runs=runs, engine=engine, jobs=1))


def _under_traffic(faps: int, layout: str, scheme: str, traffic: Traffic, target_ms: int) -> Row:
    settings: dict[str, Any] = {"delay_target_ms": target_ms} if target_ms else {}
    if scheme == "short-fqcodel":
        scheme, settings = "centroid+fqcodel", {"mac_queue_packets": 128}
    plan = gpqm.make_plan(_scenario(faps, layout, traffic=traffic, **settings), scheme)
    return over_runs([gpqm.simulate(plan, traffic, run, engine="frame") for run in RUNS])


def _off_plan(faps: int, layout: str, scheme: str, off_m: int, demand_error: float) -> Row:
    """In each run, each FAP is off its track in a level direction of its own."""
    plan, results = gpqm.make_plan(_scenario(faps, layout), scheme), []
    for run in RUNS:
        angles = np.random.default_rng(run).uniform(0, 2 * np.pi, faps)
        shifts_m = off_m * np.column_stack([np.cos(angles), np.sin(angles), np.zeros(faps)])
        flown = dataclasses.replace(
            plan,
            fap_positions_m=plan.fap_positions_m + shifts_m,
            demand_mbps=plan.demand_mbps * (1 + demand_error),
        )
        results.append(gpqm.simulate(flown, run=run, engine="frame"))
    return over_runs(results)


def _cases(layouts: list[tuple[int, str]], schemes: tuple[str, ...], **more: Any) -> list[Row]:
    return [
        {"faps": faps, "layout": layout, "scheme": scheme, **more}
        for (faps, layout), scheme in product(layouts, schemes)
    ]


def run_part(part: str) -> None:
    table = FOLDER / f"{part}.csv"
    full = {"engine": "frame", "duration_s": 70, "runs": len(RUNS)}
    if part == "capacity":
        cases = _cases(SHIPPED + NEW, SCHEMES, **full) + _cases(
            SHIPPED[:6], PARTS_OF_AIRTIME, **full
        )
        fill(table, cases, _capacity)
    elif part == "capacity-ns3":
        for engine in ("frame", "ns3"):
            fill(
                table, _cases(SHIPPED[:3], SCHEMES, engine=engine, duration_s=20, runs=3), _capacity
            )
    elif part == "tcp":
        cases = _cases(SHIPPED, ("short-fqcodel", "tuned", "airtime"), traffic="tcp", target_ms=0)
        fill(table, cases, _under_traffic)
    elif part == "onoff":
        for layout in SHIPPED:
            cases = _cases([layout], UNTUNED, traffic="onoff", target_ms=0)
            for target_ms in TARGETS_MS:
                cases += _cases([layout], SCHEMES[1:], traffic="onoff", target_ms=target_ms)
            fill(table, cases, _under_traffic)
    elif part == "off-plan":
        for layout, (off_m, error) in product(SHIPPED, ERRORS):
            cases = _cases([layout], ("gpqm", "airtime"), off_m=off_m, demand_error=error)
            fill(table, cases, _off_plan)
    else:
        sys.exit("The parts are capacity, capacity-ns3, tcp, onoff and off-plan.")


if __name__ == "__main__":
    for name in sys.argv[1:] or [""]:
        run_part(name)
