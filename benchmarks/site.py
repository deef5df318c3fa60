"""What buildings and shadowing add to a frame run of 12 FAPs, and to planning it."""

import functools
import warnings
from dataclasses import replace

import numpy as np

import gpqm
from benchmarks.common import best_time_s, moving
from gpqm.site.site import FREE_SPACE
from scripts.studies.tables import show

_VENUE_M = 100


def _town(buildings: int) -> gpqm.Scenario:
    """All of them stand within the venue, so that every link meets more as their number grows."""
    generator, lot_m = np.random.default_rng(1), _VENUE_M / np.sqrt(buildings)
    lots = np.ceil(np.sqrt(buildings))
    corners_m = lot_m * np.column_stack(np.divmod(np.arange(buildings), lots))
    boxes_m = [
        [[*at_m, 0], [*(at_m + 0.6 * lot_m), generator.uniform(3, 12)]] for at_m in corners_m
    ]
    keys = {"venue_m": [_VENUE_M, _VENUE_M, 60], "shadowing_db": 6, "best_effort": True}
    return moving(12, 100, buildings_m=np.array(boxes_m).tolist(), **keys)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # the trace's FAPs fly through the buildings
    rows = []
    for count in (200, 2000):
        scenario = _town(count)
        plan = gpqm.make_plan(scenario, "raised+fifo")
        run_s, free_s = (
            best_time_s(functools.partial(gpqm.simulate, each, engine="frame"), 5)
            for each in (plan, replace(plan, site=FREE_SPACE))
        )
        planning_s = best_time_s(functools.partial(gpqm.make_plan, scenario, "airtime"), 1)
        rows.append((f"{count:,}", f"{run_s / free_s:.2f}", f"{planning_s:.0f}"))
    show(
        "100 s of 12 moving FAPs among buildings, with 6 dB of shadowing.",
        ("buildings", "a run, against free space", "planning airtime, s"),
        rows,
    )
