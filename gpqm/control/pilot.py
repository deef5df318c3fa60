"""Fly the hubs toward where they were sent, a second at a time and within every limit.

Each hub senses the UAVs around it for itself, and so knows where they will be in a second.
"""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from gpqm.airspace.airspace import CLEARANCE_M, Airspace
from gpqm.airspace.breaches import leg_breach_m
from gpqm.arrays import Flags, Floats
from gpqm.control.briefing import DECIMALS
from gpqm.models.propagation import distances_m

_DIRECTIONS = np.array([each for each in product((-1, 0, 1), repeat=3) if any(each)], float)
_DIRECTIONS /= np.linalg.norm(_DIRECTIONS, axis=1, keepdims=True)
_DODGES = np.concatenate([share * _DIRECTIONS for share in (0.1, 0.3, 0.6, 1, 2)])
_WAYPOINTS = np.indices((9, 9, 5)).reshape(3, -1).T / (8, 8, 4)  # as shares of the flight box
_FIRST = np.zeros(1, np.intp)


class Pilot:
    """`airspace` holds the limits, and its UAVs are not used."""

    def __init__(self, airspace: Airspace, hubs_m: Floats) -> None:
        self.hubs_m, self.velocities_m_s = hubs_m, np.zeros(hubs_m.shape)
        self._airspace = airspace
        self._obstacles = replace(
            airspace, uavs_m=np.empty((2, 0, 3)), max_speed_m_s=None, max_climb_m_s=None
        )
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
        way_m = self._waypoint_m(at_m, np.clip(target_m, *self._airspace.box_m)) - at_m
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
        from_m, to_m = np.broadcast_to(at_m, tried_m_s.shape), at_m + tried_m_s
        braking_s = np.sqrt((tried_m_s**2).sum(axis=1, keepdims=True)) / self._turn_m_s2
        stop_m = to_m + tried_m_s * braking_s / 2 * (braking_s > 1)
        outside_m = distances_m(stop_m, np.clip(stop_m, *self._airspace.box_m))
        obstacle_m = self._breach_m(self._obstacles, from_m, stop_m) + outside_m
        ahead_s = 0 if self._airspace.max_acceleration_m_s2 is None else 1 + braking_s.max()
        later_m = np.array([uavs_m[1], uavs_m[1] + ahead_s * (uavs_m[1] - uavs_m[0])])
        then, now = (
            replace(self._obstacles, uavs_m=each_m, buildings=None, no_fly_m=[])
            for each_m in (later_m, uavs_m)
        )
        return [
            self._breach_m(then, to_m, stop_m),
            self._breach_m(now, from_m, to_m),
            obstacle_m.round(9),
        ]

    def _waypoint_m(self, at_m: Floats, target_m: Floats) -> Floats:
        """The target if the way is clear, or else the point in sight that leads there best."""
        if not self._has_obstacles or not self._breach_m(
            self._obstacles, at_m[None], target_m[None]
        ):
            return target_m
        low_m, high_m = self._airspace.box_m
        heights_m = np.linspace(low_m[2], high_m[2], 21)[:, None] * (0, 0, 1)
        above_m = [each_m * (1, 1, 0) + heights_m for each_m in (at_m, target_m)]
        points_m = np.vstack([at_m, *above_m, low_m + _WAYPOINTS * (high_m - low_m)])
        here_m, there_m = (np.broadcast_to(each_m, points_m.shape) for each_m in (at_m, target_m))
        left_m = distances_m(points_m, target_m)
        is_a_way = self._breach_m(self._obstacles, points_m, there_m) == 0
        # With no way there, as to a point in a building, it comes as close as it can.
        lengths_m = np.where(is_a_way, distances_m(points_m, at_m) + left_m, 1e9 + left_m)
        is_in_sight = self._breach_m(self._obstacles, here_m, points_m) == 0
        return np.asarray(points_m[np.where(is_in_sight, lengths_m, np.inf).argmin()])

    @staticmethod
    def _breach_m(airspace: Airspace, from_m: Floats, to_m: Floats) -> Floats:
        return np.asarray(leg_breach_m(airspace, _FIRST, from_m[None], to_m[None], CLEARANCE_M)[0])
