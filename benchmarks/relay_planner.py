"""How the time to plan 50 FAPs and 6 relays grows with the snapshots."""

import functools
import tempfile
from pathlib import Path

import gpqm
from benchmarks.common import best_time_s
from bonnmotion import random_waypoint, write_movements
from scripts.studies.tables import show


def _scenario(snapshots: int) -> gpqm.Scenario:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "wide.movements")
        trace = random_waypoint(50, seed=1, duration_s=snapshots, venue_m=(300, 300, 20))
        write_movements(trace, path)
        window = {"warmup_s": 0, "duration_s": snapshots - 1}
        return gpqm.load_scenario(path, {"demand_mbps": 4, "relays": 6} | window)


if __name__ == "__main__":
    times_s = {
        snapshots: best_time_s(
            functools.partial(gpqm.make_plan, _scenario(snapshots), "airtime"), 1
        )
        for snapshots in (100, 1000)
    }
    show(
        "Planning 50 FAPs and 6 relays on 300 x 300 m with airtime, trials included.",
        ("snapshots", "time, s", "relative"),
        [(f"{k:,}", f"{s:.0f}", f"{s / times_s[100]:.1f}") for k, s in times_s.items()],
    )
