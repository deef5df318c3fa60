"""How far a track breaks the flight limits that hold between snapshots."""

import numpy as np
from numpy.typing import NDArray

from gpqm.airspace.airspace import Airspace
from gpqm.arrays import Floats
from gpqm.models.propagation import distances_m

Indices = NDArray[np.intp]


def breaches_m(airspace: Airspace, track_m: Floats) -> Floats:
    """For each second's leg: of the speed, climb, acceleration, separation or an obstacle."""
    legs_m = track_m[:-1, None], track_m[1:, None]
    breach_m = leg_breach_m(airspace, np.arange(len(track_m) - 1), *legs_m, margin_m=0)[:, 0]
    velocities_m_s = np.diff(track_m, axis=0)
    breach_m[1:] += turn_breach_m(airspace, velocities_m_s[:-1], velocities_m_s[1:], margin_m=0)
    return breach_m


def turn_breach_m(
    airspace: Airspace, before_m_s: Floats, after_m_s: Floats, margin_m: float
) -> Floats:
    """The acceleration is the change in velocity from one second's leg to the next."""
    most_m_s = airspace.max_acceleration_m_s2 or np.inf
    return np.maximum(distances_m(before_m_s, after_m_s) - (most_m_s - margin_m), 0)


def leg_breach_m(
    airspace: Airspace, seconds: Indices, from_m: Floats, to_m: Floats, margin_m: float
) -> Floats:
    """For legs of shape (seconds, k, 3), each lasting a second."""
    breach_m = np.zeros(from_m.shape[:2])
    if airspace.max_speed_m_s is not None:
        top_m = max(airspace.max_speed_m_s - margin_m, 1e-9)
        breach_m += np.maximum(distances_m(from_m, to_m) - top_m, 0)
    if airspace.max_climb_m_s is not None:
        top_m = max(airspace.max_climb_m_s - margin_m, 1e-9)
        breach_m += np.maximum(np.abs(to_m - from_m)[..., 2] - top_m, 0)
    least_m = airspace.separation_m + margin_m / 4
    uavs_m = airspace.uavs_m
    before_m, after_m = uavs_m[seconds], uavs_m[seconds + 1]
    # Most UAVs are far from all of a second's candidates.
    low_m = np.minimum(from_m, to_m).min(axis=1, keepdims=True) - least_m
    high_m = np.maximum(from_m, to_m).max(axis=1, keepdims=True) + least_m
    close = (np.maximum(before_m, after_m) > low_m) & (np.minimum(before_m, after_m) < high_m)
    row, uav = np.nonzero(close.all(axis=2))
    apart_m = from_m[row] - before_m[row, uav, None]
    drift_m = to_m[row] - after_m[row, uav, None] - apart_m
    np.add.at(breach_m, row, np.maximum(least_m - closest_m(apart_m, drift_m), 0))
    for corners_m in np.array(airspace.no_fly_m).reshape(-1, 2, 3):
        grown_m = corners_m + np.array([[-1], [1]]) * (margin_m / 4 + 1e-9)
        breach_m += share_inside(from_m, to_m, grown_m)
    if buildings := airspace.buildings:
        breach_m += buildings.intrusion_m(from_m, to_m, buildings.clearance_m + margin_m / 4)
    if airspace.band:
        breach_m += airspace.band.breach_m(from_m, to_m, margin_m / 4)
    return breach_m


def closest_m(apart_m: Floats, drift_m: Floats) -> Floats:
    """The least distance of two UAVs that start so far apart, and drift by so much in a leg."""
    when = -(apart_m * drift_m).sum(axis=2) / np.maximum((drift_m**2).sum(axis=2), 1e-18)
    return distances_m(apart_m, -np.clip(when, 0, 1)[..., None] * drift_m)


def share_inside(from_m: Floats, to_m: Floats, box_m: Floats) -> Floats:
    """Of each straight leg."""
    step_m = np.where(np.abs(to_m - from_m) < 1e-12, 1e-12, to_m - from_m)
    walls = (box_m[0] - from_m) / step_m, (box_m[1] - from_m) / step_m
    enters, leaves = np.minimum(*walls).max(axis=2), np.maximum(*walls).min(axis=2)
    share: Floats = np.maximum(np.minimum(leaves, 1) - np.maximum(enters, 0), 0)
    return share
