"""Find each craft a pad at the launch site, and a clear way between that pad and its track."""

from dataclasses import replace
from typing import Any

import numpy as np

from gpqm.airspace.airspace import NO_LIMITS, Airspace
from gpqm.airspace.roadmap import Roadmap
from gpqm.arrays import Floats
from gpqm.models.propagation import distances_m
from gpqm.plan.missions.ground_ways import OFFSETS_M, dotted_m, on_the_ground_m
from gpqm.plan.missions.hazards import obstacle, off_band, separation_m
from gpqm.plan.plan import Plan

# A craft cuts the corners of a fast leg, so the open part of a way keeps this much more room.
ROOM_M = 4.0
_CRUISE_M = 20.0  # The least height of a way above the ground, since no map shows the trees.
_PAD_ROOM_M = 2.0
_BESIDE_M = 30.0
_MOST_WAYPOINTS = 40
_RISES_M = np.array([0, 8, 16, 30, 60, 100, -8])[:, None] * (0, 0, 1)


def pads_m(plan: Plan, ends_m: Floats) -> Floats | None:
    """Choose the points nearest the launch site from which each craft can climb straight up.

    `ends_m` has all UAVs at the start and at the end of the plan. Returns None if there are too
    few such points.
    """
    launch_m, chosen_m = np.array([*(plan.flight.launch_m or ()), 0.0]), list[Floats]()
    roadmap = Roadmap(_airspace(plan, ends_m.reshape(-1, 3)))
    for offset_m in OFFSETS_M:
        pad_m = on_the_ground_m(plan, launch_m + offset_m)
        top_m = _top_m(plan, pad_m)
        is_apart = all(
            distances_m(pad_m * (1, 1, 0), each_m * (1, 1, 0)) >= separation_m(plan) + _PAD_ROOM_M
            for each_m in chosen_m
        )
        if (
            is_apart
            and _is_clear(plan, np.array([pad_m, top_m]), ends_m.reshape(-1, 3), 1.0)
            and not roadmap.breach_m(top_m, top_m).any()
        ):
            chosen_m.append(pad_m)
        if len(chosen_m) == len(plan.flown_uavs):
            return np.array(chosen_m)
    return None


def way_m(plan: Plan, pad_m: Floats, station_m: Floats, others_m: Floats) -> Floats | None:
    """Return the waypoints from the top of the climb to the station, or None if none are found.

    The other UAVs wait at `others_m`. A station may lie close to a limit, so the last leg is a
    short approach from a point in the open.
    """
    airspace = _airspace(plan, others_m)
    corners_m = np.vstack([plan.venue_m, pad_m, station_m])[:, :2]
    airspace.box_m[:, :2] = corners_m.min(axis=0) - _BESIDE_M, corners_m.max(axis=0) + _BESIDE_M
    roadmap = Roadmap(airspace)
    nearby_m = airspace.clip((station_m + OFFSETS_M[:, None] + _RISES_M).reshape(-1, 3))
    nearby_m = nearby_m[roadmap.breach_m(nearby_m, nearby_m) == 0]
    for approach_m in nearby_m[distances_m(nearby_m, station_m).argsort(kind="stable")]:
        last_leg_m = np.array([approach_m, station_m])
        if _is_clear(plan, last_leg_m, others_m, 0) and not off_band(plan, last_leg_m):
            break
    else:
        return None
    points_m = [_top_m(plan, pad_m)]
    while (points_m[-1] != approach_m).any():
        if len(points_m) > _MOST_WAYPOINTS:
            return None
        points_m.append(roadmap.waypoint_m(points_m[-1], approach_m))
    return np.array([*points_m, station_m])


def _top_m(plan: Plan, pad_m: Floats) -> Floats:
    return np.asarray(pad_m + np.array([0, 0, _heights_m(plan)[0] + 1]))


def _heights_m(plan: Plan) -> tuple[float, float]:
    """Return the least and the greatest height of a way above the ground."""
    highest_m = plan.flight.mission_ceiling_m - ROOM_M
    lowest_m = plan.band.lowest_m + ROOM_M if plan.band else 0
    return min(max(lowest_m, _CRUISE_M), highest_m - ROOM_M), highest_m


def _airspace(plan: Plan, others_m: Floats) -> Airspace:
    """Return the open air, in which each waiting UAV has a no-fly box around it."""
    lowest_m, highest_m = _heights_m(plan)
    ground_m = plan.site.terrain.range_m if plan.site.terrain else (0, 0)
    box_m = np.array([[0, 0, ground_m[0] + lowest_m], [0, 0, ground_m[1] + highest_m]], float)
    sides = np.array([[-1], [1]])
    boxes_m = [*plan.no_fly_m, *(others_m[:, None] + sides * separation_m(plan))]
    limits: dict[str, Any] = NO_LIMITS | {
        "no_fly_m": [(e + sides * ROOM_M).tolist() for e in boxes_m]
    }
    buildings = plan.site.buildings
    return Airspace(
        box_m=box_m,
        uavs_m=np.empty((2, 0, 3)),
        separation_m=separation_m(plan),
        buildings=buildings
        and buildings.model_copy(update={"clearance_m": buildings.clearance_m + ROOM_M}),
        band=plan.band and replace(plan.band, lowest_m=lowest_m, highest_m=highest_m),
        **limits,
    )


def _is_clear(plan: Plan, path_m: Floats, others_m: Floats, room_m: float) -> bool:
    nearest_m = distances_m(dotted_m(path_m)[:, None], others_m).min(initial=np.inf)
    return nearest_m >= separation_m(plan) + room_m - 1e-3 and not obstacle(plan, path_m, room_m)
