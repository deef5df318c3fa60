"""Fly FAPs over ground users, and give each the demand of the users that it covers."""

from dataclasses import dataclass

import numpy as np

from gpqm.arrays import Floats, Ints, Snapshots, cut
from gpqm.models.k_means import tracked_centres_m
from gpqm.scenario.settings import NetworkSettings

COVERED_SHARE = 0.95  # what `faps = "auto"` reaches
UNCOVERED = -1
_MOST_AUTO_FAPS = 250
_SMOOTHING_S = 7


@dataclass(frozen=True)
class GroundUsers:
    """Arrays run over snapshots and users. `served_by` is a FAP's place, or UNCOVERED."""

    positions_m: Floats
    served_by: Ints

    @property
    def covered_share(self) -> Floats:
        """In each snapshot."""
        return np.asarray((self.served_by != UNCOVERED).mean(axis=1))

    def at(self, snapshots: Snapshots) -> "GroundUsers":
        return cut(self, snapshots)

    def by_fap(self, demand_mbps: Floats, faps: int) -> Floats:
        """From each user's demand to each FAP's. That of an uncovered user is lost."""
        totals_mbps = np.zeros((len(demand_mbps), faps + 1))
        np.add.at(totals_mbps, (np.arange(len(demand_mbps))[:, None], self.served_by), demand_mbps)
        return totals_mbps[:, :faps]


def fly_over(
    users_m: Floats, demand_mbps: Floats, network: NetworkSettings
) -> tuple[Floats, GroundUsers]:
    """The FAPs' positions, and whom each serves."""
    if network.faps != "auto":
        return _fly(users_m, demand_mbps, network, network.faps)

    def covers(faps: int) -> bool:
        return bool(
            _fly(users_m, demand_mbps, network, faps)[1].covered_share.mean() >= COVERED_SHARE
        )

    most = min(users_m.shape[1], _MOST_AUTO_FAPS)
    too_few, count = 0, 1
    while count < most and not covers(count):
        too_few, count = count, min(2 * count, most)
    while count - too_few > 1:
        middle = (too_few + count) // 2
        too_few, count = (too_few, middle) if covers(middle) else (middle, count)
    return _fly(users_m, demand_mbps, network, count)


def _fly(
    users_m: Floats, demand_mbps: Floats, network: NetworkSettings, faps: int
) -> tuple[Floats, GroundUsers]:
    """Each FAP chases a centre of k-means at its top speed. Averaging keeps to that speed."""
    from scipy.ndimage import uniform_filter1d  # slow to load

    level_m = users_m * (1, 1, 0)
    track_m = tracked_centres_m(level_m, demand_mbps + demand_mbps.mean(), faps)
    for second in range(1, len(track_m)):
        steps_m = track_m[second] - track_m[second - 1]
        lengths_m = np.maximum(np.linalg.norm(steps_m, axis=1, keepdims=True), 1e-12)
        track_m[second] = track_m[second - 1] + steps_m * np.minimum(
            network.fap_speed_m_s / lengths_m, 1
        )
    track_m = uniform_filter1d(track_m, _SMOOTHING_S, axis=0, mode="nearest")
    served_by = np.empty(demand_mbps.shape, np.int64)
    for second, (faps_m, at_m) in enumerate(zip(track_m, level_m, strict=True)):
        apart_m = np.linalg.norm(at_m[:, None] - faps_m, axis=2)
        is_covered = apart_m.min(axis=1) <= network.coverage_radius_m
        served_by[second] = np.where(is_covered, apart_m.argmin(axis=1), UNCOVERED)
    track_m[..., 2] = network.fap_height_m
    return track_m, GroundUsers(users_m, served_by)
