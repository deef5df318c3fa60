"""Relays on every shipped trace, against the baselines' relays, and over growing areas.

Run `python -m benchmarks.relays_study PART...` to fill the tables in results/relays/study. All
three parts take about half an hour of one core, in the frame engine.
"""

import dataclasses
import sys
import tempfile
from itertools import product
from pathlib import Path
from typing import Any

import gpqm
from benchmarks.airtime_study import RUNS, SHIPPED
from benchmarks.common import PAPER_DEMAND
from benchmarks.study import RESULTS, Row, fill, over_runs
from bonnmotion import random_waypoint, write_movements

FOLDER = RESULTS / "relays" / "study"
LOW_POWER = PAPER_DEMAND | {"radio.max_power_dbm": 20}
RIVALS = ("airtime", "tuned", "centroid+red", "venue+red", "venue+codel")
SIDES_M = (100, 300, 600)


def _scenario(layout: str, relays: int, **settings: Any) -> gpqm.Scenario:
    settings |= {"relays": relays, "best_effort": True}
    return gpqm.load_scenario(layout, settings if layout == "event" else LOW_POWER | settings)


def _delivery(layout: str, relays: int) -> Row:
    plan = gpqm.make_plan(_scenario(layout, relays), "airtime")
    return over_runs([gpqm.simulate(plan, run=run, engine="frame") for run in RUNS])


def _capacity(scenario: gpqm.Scenario, scheme: str) -> Row:
    return dataclasses.asdict(gpqm.capacity(scenario, scheme, runs=3, jobs=1))


def _against_baselines(layout: str, scheme: str) -> Row:
    return _capacity(_scenario(layout, 2, duration_s=30), scheme)


def _over_area(side_m: int, relays: int) -> Row:
    """Six FAPs in one 160 MHz of spectrum, which the hops must divide."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "area.movements")
        write_movements(random_waypoint(6, seed=1, venue_m=(side_m, side_m, 20)), path)
        scenario = _scenario(str(path), relays, spectrum_mhz=160, duration_s=20)
    return _capacity(scenario, "airtime")


def run_part(part: str) -> None:
    table = FOLDER / f"{part}.csv"
    if part == "delivery":
        cases = [("event", 0), ("event", 2), *((layout, 2) for _, layout in SHIPPED)]
        fill(table, [{"layout": name, "relays": relays} for name, relays in cases], _delivery)
    elif part == "baselines":
        layouts = "event", *(layout for _, layout in SHIPPED[:3])
        rivals = [{"layout": name, "scheme": scheme} for name, scheme in product(layouts, RIVALS)]
        fill(table, rivals, _against_baselines)
    elif part == "area":
        sizes = [{"side_m": side, "relays": relays} for side, relays in product(SIDES_M, range(5))]
        fill(table, sizes, _over_area)
    else:
        sys.exit("The parts are delivery, baselines and area.")


if __name__ == "__main__":
    for name in sys.argv[1:] or [""]:
        run_part(name)
