"""What real terrain adds to a frame run of 12 FAPs with two relays, and to planning it."""

import functools
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import gpqm
from benchmarks.common import best_time_s
from gpqm.site.site import FREE_SPACE
from scripts.studies.real_ground import venue_keys, write_geotiff
from scripts.studies.tables import show

_KEYS = {"random_faps": 12, "relays": 2, "demand_mbps": 1, "warmup_s": 0, "duration_s": 100}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for times_finer in (1, 3, 10):
            geotiff = write_geotiff(Path(scratch, f"{times_finer}.tif"), times_finer)
            scenario = gpqm.load_scenario("random", venue_keys(1, geotiff) | _KEYS)
            gpqm.simulate(gpqm.make_plan(scenario, "raised+fifo"), engine="frame")  # This compiles.
            planning_s = best_time_s(functools.partial(gpqm.make_plan, scenario, "airtime"), 1)
            plan = gpqm.make_plan(scenario, "airtime")
            run_s, free_s = (
                best_time_s(functools.partial(gpqm.simulate, each, engine="frame"), 5)
                for each in (plan, replace(plan, site=FREE_SPACE))
            )
            terrain = scenario.site.terrain
            assert terrain
            rows.append(
                (
                    f"{terrain.rows * terrain.columns:,}",
                    f"{run_s / free_s:.2f}",
                    f"{planning_s:.0f}",
                )
            )
    show(
        "100 s of 12 moving FAPs with two relays, on 1 km of real ground.",
        ("cells", "a run, against free space", "planning airtime, s"),
        rows,
    )
