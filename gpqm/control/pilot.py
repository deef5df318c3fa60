"""Fly the hubs toward where they were sent, a second at a time and within every limit.

Each hub senses the UAVs around it for itself, and so knows where they will be in a second.
"""

import math
from itertools import product

import numpy as np

from gpqm.airspace.airspace import CLEARANCE_M, Airspace
from gpqm.airspace.breaches import closest_m
from gpqm.airspace.roadmap import Roadmap
from gpqm.arrays import Flags, Floats
from gpqm.control.briefing import DECIMALS
from gpqm.models.propagation import distances_m

_DIRECTIONS = np.array([each for each in product((-1, 0, 1), repeat=3) if any(each)], float)
_DIRECTIONS /= np.linalg.norm(_DIRECTIONS, axis=1, keepdims=True)
_DODGES = np.concatenate([share * _DIRECTIONS for share in (0.1, 0.3, 0.6, 1, 2)])


class Pilot:
    """`airspace` holds the limits, and its UAVs are not used."""

    def __init__(self, airspace: Airspace, hubs_m: Floats) -> None:
        self.hubs_m, self.velocities_m_s = hubs_m, np.zeros(hubs_m.shape)
        self._airspace = airspace
        self._roadmap = Roadmap(airspace)
        self._has_obstacles = bool(airspace.buildings or airspace.no_fly_m)
        self._speed_m_s, self._climb_m_s, self._turn_m_s2 = (
            1e9 if limit is None else max(limit - CLEARANCE_M, 0)
            for limit in (
                airspace.max_speed_m_s,
                airspace.max_climb_m_s,
                airspace.max_acceleration_m_s2,
            )
        )

    def fly(self, targets_m: Floats, is_moving: Flags, faps_m: Floats) -> Floats:
        """`faps_m` holds the FAPs now and in a second. Gives the hubs then."""
        next_m = self.hubs_m.copy()
        for hub in np.flatnonzero(is_moving).tolist():
            # Those that move later are taken to hover, and then keep clear of this one.
            others_m = np.delete([self.hubs_m, next_m], hub, axis=1)
            next_m[hub] = self._step_m(hub, targets_m[hub], np.hstack([faps_m, others_m]))
        next_m = next_m.round(DECIMALS)
        self.hubs_m, self.velocities_m_s = next_m, next_m - self.hubs_m
        return next_m

    def _step_m(self, hub: int, target_m: Floats, uavs_m: Floats) -> Floats:
        at_m, velocity_m_s = self.hubs_m[hub], self.velocities_m_s[hub]
        target_m = np.minimum(
            np.maximum(target_m, self._airspace.box_m[0]), self._airspace.box_m[1]
        )
        way_m = (
            self._roadmap.waypoint_m(at_m, target_m) if self._has_obstacles else target_m
        ) - at_m
        length_m = math.hypot(*way_m)
        # No faster than it can stop from in what is left of the way.
        stopping_m_s = self._turn_m_s2 * (math.sqrt(0.25 + 2 * length_m / self._turn_m_s2) - 0.5)
        wanted_m_s = way_m * min(1, max(stopping_m_s, self._turn_m_s2) / (length_m + 1e-12))
        best_m_s = self._possible_m_s(velocity_m_s, wanted_m_s[None])
        if self._is_plainly_safe(at_m, best_m_s[0], uavs_m):
            return np.asarray(at_m + best_m_s[0])
        reach_m = min(self._speed_m_s, self._turn_m_s2, 5 * self._airspace.separation_m)
        braking_m_s = self._possible_m_s(velocity_m_s, np.zeros((1, 3)))
        near_m_s = np.vstack([best_m_s + reach_m * _DODGES, braking_m_s + reach_m * _DODGES])
        tried_m_s = np.vstack([best_m_s, braking_m_s, self._possible_m_s(velocity_m_s, near_m_s)])
        merits = distances_m(tried_m_s, best_m_s), *self._dangers(at_m, tried_m_s, uavs_m)
        return np.asarray(np.clip(at_m + tried_m_s[np.lexsort(merits)[0]], *self._airspace.box_m))

    def _possible_m_s(self, before_m_s: Floats, wanted_m_s: Floats) -> Floats:
        """Each wanted velocity, slowed to the limits and then turned to as far as can be."""
        too_fast = np.maximum(
            np.sqrt((wanted_m_s**2).sum(axis=1)) / (self._speed_m_s + 1e-12),
            np.abs(wanted_m_s[:, 2]) / (self._climb_m_s + 1e-12) * (self._climb_m_s > 0),
        )
        turn_m_s = (
            wanted_m_s / np.maximum(too_fast, 1)[:, None] * (1, 1, self._climb_m_s > 0) - before_m_s
        )
        too_sharp = np.sqrt((turn_m_s**2).sum(axis=1, keepdims=True)) / self._turn_m_s2
        return np.asarray(before_m_s + turn_m_s / np.maximum(too_sharp, 1))

    def _is_plainly_safe(self, at_m: Floats, velocity_m_s: Floats, uavs_m: Floats) -> bool:
        """A quick answer for the common case, of open air and no need to brake."""
        if self._has_obstacles or self._airspace.max_acceleration_m_s2 is not None:
            return False
        gaps_m = uavs_m[0] - at_m
        closing_m = uavs_m[1] - uavs_m[0] - velocity_m_s
        least_m = np.sqrt((gaps_m**2).sum(axis=1)) - np.sqrt((closing_m**2).sum(axis=1))
        return bool(least_m.min() > self._airspace.separation_m + CLEARANCE_M)

    def _dangers(self, at_m: Floats, tried_m_s: Floats, uavs_m: Floats) -> list[Floats]:
        """The worst comes last: a UAV in its way as it brakes, one in this second, an obstacle."""
        to_m = at_m + tried_m_s
        braking_s = np.sqrt((tried_m_s**2).sum(axis=1, keepdims=True)) / self._turn_m_s2
        stop_m = to_m + tried_m_s * braking_s / 2 * (braking_s > 1)
        outside_m = distances_m(stop_m, np.clip(stop_m, *self._airspace.box_m))
        obstacle_m = self._roadmap.breach_m(at_m, stop_m) + outside_m
        ahead_s = 0 if self._airspace.max_acceleration_m_s2 is None else 1 + braking_s.max()
        later_m = np.array([uavs_m[1], uavs_m[1] + ahead_s * (uavs_m[1] - uavs_m[0])])
        return [
            self._too_close_m(later_m, to_m, stop_m),
            self._too_close_m(uavs_m, at_m, to_m),
            obstacle_m.round(9),
        ]

    def _too_close_m(self, uavs_m: Floats, from_m: Floats, to_m: Floats) -> Floats:
        """By how much each leg breaks the separation from UAVs that fly theirs meanwhile."""
        apart_m = np.broadcast_to(from_m, to_m.shape)[:, None] - uavs_m[0]
        gaps_m = closest_m(apart_m, to_m[:, None] - uavs_m[1] - apart_m)
        return np.asarray(
            np.maximum(self._airspace.separation_m + CLEARANCE_M / 4 - gaps_m, 0).sum(axis=1)
        )
