"""Compare placements on ten venues of real ground. Run `python -m scripts.studies.terrain`."""

import contextlib
import tempfile
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import gpqm
from gpqm.arrays import Floats
from gpqm.engines.batch import all_cores
from gpqm.engines.registry import ENGINES
from gpqm.models.propagation import NOISE_DBM, PREAMBLE_DBM
from gpqm.plan.analysis.site_links import budgets_db
from gpqm.planning.placement.airtime import airtime
from gpqm.planning.version import PLANNER
from gpqm.site.site import FREE_SPACE
from scripts.studies.real_ground import venue_keys, write_geotiff
from scripts.studies.tables import save

VENUES, CONFIRMED, RELAYS, RUNS = range(1, 11), (1, 2), (0, 2), 2
_WINDOW = {"simulation.warmup_s": 1, "simulation.duration_s": 6}
_AUDIBLE_DB = PREAMBLE_DBM - NOISE_DBM


def as_if_flat(scenario: gpqm.Scenario) -> Floats:
    """Place as `airtime` does on flat ground, and fly at those heights above the real ground."""
    assert scenario.site.terrain
    faps_m, venue_m = scenario.positions_m.copy(), scenario.venue_m.copy()
    faps_m[..., 2] -= scenario.site.ground_m(faps_m)
    venue_m[:, 2] = scenario.settings.site.clearance_m, scenario.settings.ceiling_m
    flat = replace(scenario, site=FREE_SPACE, positions_m=faps_m, venue_m=venue_m)
    return scenario.airspace().clip(scenario.site.terrain.lifted_m(airtime(flat).layout.hubs_m))


def is_reachable(scenario: gpqm.Scenario) -> bool:
    """Whether one gateway on a 10 m grid, at the height limit, can hear every FAP at all times."""
    shares = np.indices((101, 101, 1)).reshape(3, -1).T / 100 + (0, 0, 1)
    points_m = scenario.airspace().at_shares(shares)[:, None]
    snr_db = (gpqm.snr_db(scenario, faps_m, points_m, 30) for faps_m in scenario.positions_m)
    return all(each.min(axis=1).max() >= _AUDIBLE_DB for each in snr_db)


def rows(venue: int, relays: int, geotiff: Path) -> list[dict[str, Any]]:
    warnings.simplefilter("ignore")
    scenario = gpqm.load_scenario(
        "random", venue_keys(venue, geotiff) | _WINDOW | {"relays": relays}
    )
    flat = gpqm.make_scheme("flat", as_if_flat, "airtime")
    labels = {"layout": venue, "relays": relays, "reachable": is_reachable(scenario)}
    labels |= {
        "runs": RUNS,
        "duration_s": scenario.settings.simulation.duration_s,
        "planner": PLANNER,
    }

    def of(scheme: Any) -> Iterator[dict[str, Any]]:
        plan = gpqm.make_plan(scenario, scheme)
        carries = plan.network.tree.by_link(1) > 0
        cut_off = int(((budgets_db(plan)[0] < _AUDIBLE_DB) & carries).any(axis=0).sum())
        searches = []
        # The frame engine refuses a plan with a link of over 750 m. ns-3 then finds the capacity.
        with contextlib.suppress(gpqm.InputError):
            searches.append(gpqm.capacity(scenario, scheme, runs=RUNS, engine="frame", jobs=1))
        if venue in CONFIRMED or not searches:
            searches.append(gpqm.capacity(scenario, scheme, runs=RUNS, engine="ns3", jobs=1))
        for found in searches:
            own = {"scheme": plan.scheme, "cut_off_links": cut_off, "capacity": found.load}
            yield labels | own | {"mode": found.mode, "model": ENGINES[found.mode].model()}

    return [row for scheme in ("airtime", "tuned", flat) for row in of(scheme)]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(all_cores()) as pool:
        path = write_geotiff(Path(scratch, "ground.tif"))
        jobs = [pool.submit(rows, venue, relays, path) for venue in VENUES for relays in RELAYS]
        save("terrain", (row for job in jobs for row in job.result()))
