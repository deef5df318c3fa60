"""Without a launch site, find each craft a clear way between the ground and its track."""

from itertools import pairwise

import numpy as np

from gpqm.arrays import Floats
from gpqm.plan.missions.hazards import obstacle, off_band, separation_m
from gpqm.plan.plan import Plan

FARTHEST_M = 100.0
_BEARINGS = np.linspace(0, 2 * np.pi, 16, endpoint=False)
OFFSETS_M = np.vstack(
    [np.zeros(3)]
    + [
        radius_m * np.column_stack([np.sin(_BEARINGS), np.cos(_BEARINGS), 0 * _BEARINGS])
        for radius_m in np.geomspace(2, FARTHEST_M, 24)
    ]
)
_STEP_M, _ROUNDING_M = 0.05, 1e-3
# A craft rounds the corner between its climb and its level leg, so that climb gets more room.
_CORNER_M = 1.0


def above_the_ground_m(plan: Plan, uavs_m: Floats, flown: list[int]) -> list[Floats | None]:
    """Find each flown UAV the nearest point at its height that has a clear descent below it.

    All UAVs wait at `uavs_m` meanwhile. The ways keep the separation from each other along their
    whole length, so the crafts may take them in any order. None marks a UAV that has no way.
    """
    from scipy.spatial import KDTree  # It is slow to load.

    points_m: list[Floats | None] = []
    taken_m: list[Floats] = []
    for uav in flown:
        others = KDTree(np.vstack([np.delete(uavs_m, uav, axis=0), *taken_m]))
        points_m.append(None)
        for offset_m in OFFSETS_M:
            above_m = uavs_m[uav] + offset_m
            way_m = np.array([on_the_ground_m(plan, above_m), above_m, uavs_m[uav]])
            parts = (way_m, 0.0), (way_m[:2], _CORNER_M * offset_m.any())
            if not off_band(plan, way_m[1:]) and not any(
                obstacle(plan, part_m, room_m)
                or np.min(others.query(dotted_m(part_m))[0])
                < separation_m(plan) + room_m - _ROUNDING_M
                for part_m, room_m in parts
            ):
                points_m[-1] = above_m
                taken_m.append(dotted_m(way_m))
                break
    return points_m


def on_the_ground_m(plan: Plan, point_m: Floats) -> Floats:
    return np.append(point_m[:2], plan.site.ground_m(point_m))


def dotted_m(path_m: Floats) -> Floats:
    return np.vstack(
        [
            np.linspace(from_m, to_m, int(np.linalg.norm(to_m - from_m) / _STEP_M) + 2)
            for from_m, to_m in pairwise(path_m)
        ]
    )
