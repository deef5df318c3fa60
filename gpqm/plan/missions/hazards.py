"""Check a flight path against the other UAVs, the no-fly boxes, the buildings and the hills."""

import numpy as np

from gpqm.airspace.breaches import share_inside
from gpqm.arrays import Floats
from gpqm.plan.analysis.separation import call_text, closest_call
from gpqm.plan.plan import Plan
from gpqm.scenario.keys.settings import SEPARATION_M

_ROUNDING_M = 1e-3


def separation_m(plan: Plan) -> float:
    return plan.flight.separation_m or SEPARATION_M


def hazard(
    plan: Plan, times_s: Floats, uavs_m: Floats, names: list[str], room_m: float = 0
) -> str | None:
    """Describe how the first of these UAVs comes too close to something, if it does.

    `room_m` is added to every distance that the UAV must keep.
    """
    if call := closest_call(times_s, uavs_m, range(1), separation_m(plan) + room_m):
        more = f", to which a craft in motion adds {room_m:g} m" * bool(room_m)
        return f"{call_text(call, names)}, and planner.separation_m is {separation_m(plan):g}{more}"
    track_m = np.vstack([uavs_m[:, 0], uavs_m[-1:, 0]])
    if found := obstacle(plan, track_m, room_m) or off_band(plan, track_m, room_m):
        return f"at {times_s[found[0]]:.4g} s, {names[0]} {found[1]}"
    return None


def obstacle(plan: Plan, path_m: Floats, room_m: float = 0) -> tuple[int, str] | None:
    """Find the first leg of the path that meets a no-fly box or a building, and describe that."""
    from_m, to_m, room_m = path_m[:-1], path_m[1:], room_m - _ROUNDING_M
    faults = {
        f"enters no-fly box {place}": share_inside(
            from_m[None], to_m[None], box_m + np.array([[-room_m], [room_m]])
        )[0]
        for place, box_m in enumerate(plan.no_fly_m)
    }
    if buildings := plan.site.buildings:
        intrusions_m = buildings.intrusion_m(from_m, to_m, buildings.clearance_m + room_m)
        faults["comes within site.clearance_m of a building"] = intrusions_m
    found = ((int(depth.nonzero()[0][0]), text) for text, depth in faults.items() if depth.any())
    return min(found, default=None)


def off_band(plan: Plan, path_m: Floats, room_m: float = 0) -> tuple[int, str] | None:
    """Find the first leg that is too close to the terrain, or too high above it."""
    if not plan.band:
        return None
    breaches_m = plan.band.breach_m(path_m[:-1], path_m[1:], room_m - _ROUNDING_M)
    for leg in np.flatnonzero(breaches_m)[:1]:
        return int(leg), "is not within the heights that are allowed above the terrain"
    return None
