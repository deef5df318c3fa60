"""Fly FAPs over ground users, within the flight limits and clear of each other."""

from dataclasses import replace

import numpy as np

from gpqm.airspace.airspace import Airspace
from gpqm.airspace.breaches import breaches_m
from gpqm.airspace.pilot import Pilot
from gpqm.airspace.route import nearness, route
from gpqm.arrays import Floats
from gpqm.errors import InfeasibleError, warn
from gpqm.models.k_means import tracked_centres_m
from gpqm.progress import counting
from gpqm.scenario.ground_users import UNCOVERED, GroundUsers
from gpqm.scenario.scenario import Scenario

COVERED_SHARE = 0.95  # what `faps = "auto"` reaches
_MOST_AUTO_FAPS = 250
_SMOOTHING_S = 7
_HANDSET_M = 1.5  # A user is seen at this height above the terrain.
_ROUNDING_M_S = 1e-10


def fly_over(users: Scenario, height_m: float) -> tuple[Floats, GroundUsers]:
    """The FAPs' positions and whom each serves, for a scenario whose nodes are the users."""
    faps = users.settings.network.faps
    has_foresight = users.settings.control.foresight
    if faps == "auto":
        faps = _fewest_faps(users if has_foresight else users.at(slice(1)), height_m)
    tracks_m = _within_limits_m(users, _chasing_m(users, faps, height_m), height_m)
    return tracks_m, _served(users, tracks_m)


def _fewest_faps(users: Scenario, height_m: float) -> int:
    def covers(faps: int) -> bool:
        return bool(
            _served(users, _chasing_m(users, faps, height_m)).covered_share.mean() >= COVERED_SHARE
        )

    most = min(users.positions_m.shape[1], _MOST_AUTO_FAPS)
    too_few, count = 0, 1
    while count < most and not covers(count):
        too_few, count = count, min(2 * count, most)
    while count - too_few > 1:
        middle = (too_few + count) // 2
        too_few, count = (too_few, middle) if covers(middle) else (middle, count)
    return count


def _top_speed_m_s(users: Scenario) -> float:
    limit_m_s = users.settings.planner.max_speed_m_s
    return min(users.settings.network.fap_speed_m_s, np.inf if limit_m_s is None else limit_m_s)


def _chasing_m(users: Scenario, faps: int, height_m: float) -> Floats:
    """Each FAP chases a centre of k-means at its top speed. Averaging keeps to that speed.

    Without foresight, every average is over the past alone.
    """
    from scipy.ndimage import uniform_filter1d  # slow to load

    has_foresight, top_m_s = users.settings.control.foresight, _top_speed_m_s(users)
    weights = users.demand_mbps + users.demand_mbps[: None if has_foresight else 1].mean()
    track_m = tracked_centres_m(users.positions_m * (1, 1, 0), weights, faps)
    for second in range(1, len(track_m)):
        steps_m = track_m[second] - track_m[second - 1]
        lengths_m = np.maximum(np.linalg.norm(steps_m, axis=1, keepdims=True), 1e-12)
        track_m[second] = track_m[second - 1] + steps_m * np.minimum(top_m_s / lengths_m, 1)
    lag = 0 if has_foresight else _SMOOTHING_S // 2
    track_m = np.asarray(
        uniform_filter1d(track_m, _SMOOTHING_S, axis=0, mode="nearest", origin=lag)
    )
    track_m[..., 2] = users.site.ground_m(track_m) + height_m
    return track_m


def _within_limits_m(users: Scenario, wanted_m: Floats, height_m: float) -> Floats:
    """Each in turn stays at its height, clear of a fixed gateway and of the FAPs before it.

    Among buildings it may also climb, and over terrain it follows the ground as well as it can.
    """
    fixed_m, box_m = users.settings.network.gateway_m, users.venue_m.copy()
    if not users.site.terrain:
        box_m[:, 2] = height_m, users.flight_box_m[1, 2] if users.site.buildings else height_m
    standing_m = np.tile(np.reshape(fixed_m or [], (-1, 3)), (len(wanted_m), 1, 1))
    top_m_s = _top_speed_m_s(users) + _ROUNDING_M_S
    level = replace(users.airspace(), box_m=box_m, max_speed_m_s=top_m_s, update_period_s=1)
    tracks_m = wanted_m.copy()
    for fap in counting("flying the FAPs", range(wanted_m.shape[1])):
        airspace = replace(level, uavs_m=np.hstack([standing_m, tracks_m[:, :fap]]))
        if users.settings.control.foresight:
            tracks_m[:, fap] = route(airspace, wanted_m[:, fap], nearness(wanted_m[:, fap]))
        else:
            tracks_m[:, fap] = _piloted_m(airspace, wanted_m[:, fap])
        if (broken := breaches_m(airspace, tracks_m[:, fap]) > 0).any():
            cause = (
                f"at {broken.argmax()} s no track was found for FAP {fap}, at its fap_height_m, "
                "that keeps the flight limits and separation_m"
            )
            if not users.settings.planner.best_effort:
                raise InfeasibleError(f"{users.name}: {cause}.")
            warn(users.name, cause)
    return tracks_m


def _piloted_m(airspace: Airspace, wanted_m: Floats) -> Floats:
    """Fly the tracks one second at a time, as a hub's pilot does in the loop."""
    still_m = wanted_m[[0, 0]]
    start_m = route(airspace.at(np.zeros(2, np.int64)), still_m, nearness(still_m))[:1]
    pilot = Pilot(airspace, start_m)
    later_m = [
        pilot.fly(wanted_m[[second]], np.ones(1, bool), airspace.uavs_m[second - 1 : second + 1])
        for second in range(1, len(wanted_m))
    ]
    return np.vstack([start_m, *later_m])


def _served(users: Scenario, tracks_m: Floats) -> GroundUsers:
    """Each user goes to the nearest FAP in range that the terrain does not hide."""
    served_by = np.empty(users.demand_mbps.shape, np.int64)
    for second, (faps_m, at_m) in enumerate(zip(tracks_m, users.positions_m, strict=True)):
        apart_m = np.linalg.norm(at_m[:, None, :2] - faps_m[:, :2], axis=2)
        if terrain := users.site.terrain:
            in_range = np.nonzero(apart_m <= users.settings.network.coverage_radius_m)
            handsets_m = at_m[in_range[0]] + (0, 0, _HANDSET_M)
            is_hidden = terrain.above_m(handsets_m, faps_m[in_range[1]])[:, 0] < 0
            apart_m[in_range[0][is_hidden], in_range[1][is_hidden]] = np.inf
        is_covered = apart_m.min(axis=1) <= users.settings.network.coverage_radius_m
        served_by[second] = np.where(is_covered, apart_m.argmin(axis=1), UNCOVERED)
    return GroundUsers(users.positions_m, served_by)
