"""Where a UAV may be: in its box, out of the no-fly boxes, clear of buildings and all UAVs."""

import numpy as np
from numpy.typing import NDArray

from gpqm.airspace.airspace import CLEARANCE_M, Airspace
from gpqm.arrays import Flags, Floats
from gpqm.models.one_centre import one_centre, worst_cost
from gpqm.models.propagation import distances_m

_GAP = 10 ** (-0.004 / 20)
_MAX_SPLITS = 18
_FIRST_SUBSET = 3
_CHUNK_POINTS = 1 << 16
_QUARTERS = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])


def free_boxes_m(airspace: Airspace) -> list[Floats]:
    """Boxes that together cover the flight box, less the no-fly boxes."""
    boxes_m = [airspace.box_m]
    for low_m, high_m in np.array(airspace.no_fly_m).reshape(-1, 2, 3):
        pieces_m = []
        for box_m in boxes_m:
            if (box_m[1] < low_m).any() or (box_m[0] > high_m).any():
                pieces_m.append(box_m)
                continue
            rest_m = box_m.copy()
            for axis in range(3):
                for side, wall_m in enumerate((high_m + CLEARANCE_M, low_m - CLEARANCE_M)):
                    if rest_m[0, axis] < wall_m[axis] < rest_m[1, axis]:
                        pieces_m.append(rest_m.copy())
                        pieces_m[-1][side, axis] = rest_m[1 - side, axis] = wall_m[axis]
        boxes_m = pieces_m
    return boxes_m


def is_allowed(airspace: Airspace, x_m: Floats) -> Flags:
    """For candidates of shape (snapshots, k, 3) that lie in the flight box."""
    nearest_m = distances_m(x_m[:, :, None], airspace.uavs_m[:, None]).min(axis=2)
    allowed: Flags = nearest_m > airspace.separation_m + CLEARANCE_M / 2
    for low_m, high_m in airspace.no_fly_m:
        allowed &= ((x_m < low_m) | (x_m > high_m)).any(axis=2)
    if buildings := airspace.buildings:
        allowed &= buildings.intrusion_m(x_m, x_m, buildings.clearance_m + CLEARANCE_M) == 0
    if airspace.band:
        allowed &= airspace.band.breach_m(x_m, x_m) == 0
    return allowed


def nearest_allowed(airspace: Airspace, wanted_m: Floats) -> Floats:
    """Each snapshot's wanted position if it is allowed, or else the nearest that is, or NaN."""
    x_m = np.clip(wanted_m, *airspace.box_m)
    barred = np.flatnonzero(~is_allowed(airspace, x_m[:, None])[:, 0])
    weights = np.ones((len(barred), 1))
    x_m[barred] = best_allowed(airspace.at(barred), wanted_m[barred, None], weights)
    return x_m


def best_allowed(airspace: Airspace, points_m: Floats, weights: Floats) -> Floats:
    """The points' allowed one-centre in each snapshot, to 0.004 dB. NaN where none is allowed.

    It leaves the buildings and the terrain to `route`.
    """
    radius_m = airspace.separation_m + CLEARANCE_M
    uavs_m = airspace.uavs_m
    best_m = np.full((len(points_m), 3), np.nan)
    best = np.full(len(points_m), np.inf)
    for box_m in free_boxes_m(airspace):
        for rows in _chunks(np.arange(len(points_m)), uavs_m.shape[1]):
            x_m = one_centre(points_m[rows], weights[rows], box_m)
            near = distances_m(x_m[:, None], uavs_m[rows]).min(axis=1) < radius_m
            crowded = points_m[rows[near]], weights[rows[near]], uavs_m[rows[near]]
            x_m[near] = _keep_clear(x_m[near], *crowded, radius_m, box_m)
            cost = worst_cost(x_m, points_m[rows], weights[rows])
            better = cost < best[rows]
            best_m[rows[better]], best[rows[better]] = x_m[better], cost[better]
    return best_m


def _chunks(rows: NDArray[np.intp], width: int) -> list[NDArray[np.intp]]:
    """Pieces that fit the processor's cache, and keep memory linear."""
    size = max(_CHUNK_POINTS // width, 16)
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def _keep_clear(
    centre_m: Floats,
    points_m: Floats,
    weights: Floats,
    uavs_m: Floats,
    radius_m: float,
    box_m: Floats,
) -> Floats:
    """Only the FAPs that cost most at the centre and the UAVs nearest to it tend to matter, which
    keeps the work linear in n. An answer that also suits the rest is the whole problem's."""
    costliest = np.argsort(-weights * distances_m(centre_m[:, None], points_m), axis=1)
    nearest = np.argsort(distances_m(centre_m[:, None], uavs_m), axis=1)
    best_m, count = centre_m.copy(), _FIRST_SUBSET
    unsolved = np.ones(len(centre_m), dtype=bool)
    while unsolved.any():
        for rows in _chunks(np.flatnonzero(unsolved), 16 * count):
            faps = rows[:, None], costliest[rows, : 2 * count]
            few_m = uavs_m[rows[:, None], nearest[rows, :count]]
            best_m[rows] = x_m = _on_spheres(points_m[faps], weights[faps], few_m, radius_m, box_m)
            cost = worst_cost(x_m, points_m[rows], weights[rows])
            unsolved[rows] = (cost > worst_cost(x_m, points_m[faps], weights[faps])) | (
                distances_m(x_m[:, None], uavs_m[rows]).min(axis=1) <= radius_m - CLEARANCE_M / 4
            )
        count *= 4
    return best_m


def _on_spheres(
    points_m: Floats, weights: Floats, uavs_m: Floats, radius_m: float, box_m: Floats
) -> Floats:
    """Branch and bound, for snapshots whose convex optimum is too close to a UAV.

    The optimum then lies on some UAV's separation sphere. Each sphere is a blown-up cube, whose
    faces are quartered until no patch can beat the best point found.
    """
    count, spheres = uavs_m.shape[:2]
    best_m, best = np.full((count, 3), np.nan), np.full(count, np.inf)
    # A point that lies within a sphere is at least this far from anywhere that is allowed.
    depth_m = radius_m - distances_m(points_m[:, :, None], uavs_m[:, None]).min(axis=2)
    floor = (weights * depth_m).max(axis=1)
    row, sphere, face = (a.ravel() for a in np.indices((count, spheres, 6)))
    patch = np.zeros((len(row), 2))
    for split in range(_MAX_SPLITS):
        half = 0.5**split
        cube = np.column_stack([1.0 - 2 * (face % 2), patch])
        cube = np.take_along_axis(cube, (np.arange(3) - face[:, None] // 2) % 3, axis=1)
        arm_m = radius_m * cube / np.linalg.norm(cube, axis=1, keepdims=True)
        middle_m = uavs_m[row, sphere] + arm_m
        x_m = _into_box(uavs_m[row, sphere], arm_m, box_m)
        allowed = distances_m(x_m[:, None], uavs_m[row]).min(axis=1) > radius_m - CLEARANCE_M / 4
        cost = np.where(allowed, worst_cost(x_m, points_m[row], weights[row]), np.inf)
        np.minimum.at(best, row, cost)
        won = allowed & (cost == best[row])
        best_m[row[won]] = x_m[won]
        slack_m = radius_m * half * np.sqrt(2)
        nearest_m = distances_m(middle_m[:, None], points_m[row]) - slack_m
        bound = np.maximum((weights[row] * nearest_m).max(axis=1), floor[row])
        keep = (
            (bound < best[row] * _GAP)
            & (distances_m(middle_m[:, None], uavs_m[row]).min(axis=1) + slack_m > radius_m)
            & (distances_m(middle_m, np.clip(middle_m, *box_m)) <= slack_m)
        )
        # Where nothing is allowed, coincident spheres would go on being split.
        keep &= np.isfinite(best[row]) | (split < 9)
        if not keep.any():
            break
        row, sphere, face = (a[keep].repeat(4) for a in (row, sphere, face))
        patch = (patch[keep, None] + _QUARTERS * half / 2).reshape(-1, 2)
    return best_m


def _into_box(centre_m: Floats, arm_m: Floats, box_m: Floats) -> Floats:
    """Slide a point along its sphere to the wall that it is behind; a flat box needs that."""
    inside_m = np.clip(centre_m + arm_m, *box_m) - centre_m
    free = np.abs(inside_m - arm_m) < 1e-9
    owed_m2 = (arm_m**2 - np.where(free, 0, inside_m**2)).sum(axis=1).clip(0)
    stretch = np.sqrt(owed_m2 / np.maximum((free * arm_m**2).sum(axis=1), 1e-18))
    return np.clip(centre_m + np.where(free, arm_m * stretch[:, None], inside_m), *box_m)
