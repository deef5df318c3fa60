"""Fly the hubs toward where they were sent, a second at a time and within every limit.

Each hub senses the UAVs around it for itself, and so knows where they will be in a second. A hub
that is slow to turn also keeps a way out open, whichever way a FAP turns after that.
"""

import math
from itertools import compress, product
from operator import add, sub

import numpy as np

from gpqm.airspace.airspace import CLEARANCE_M, Airspace
from gpqm.airspace.breaches import closest_m
from gpqm.airspace.roadmap import Roadmap
from gpqm.arrays import DECIMALS, Flags, Floats
from gpqm.models.propagation import distances_m

# For three numbers, plain floats are several times as fast as numpy.
Vector = list[float]
_DIRECTIONS = np.array([each for each in product((-1, 0, 1), repeat=3) if any(each)], float)
_DIRECTIONS /= np.linalg.norm(_DIRECTIONS, axis=1, keepdims=True)
_DODGES = np.concatenate([share * _DIRECTIONS for share in (0.1, 0.3, 0.6, 1, 2)])

_ESCAPES = np.vstack([np.zeros(3), _DIRECTIONS])
_MOST_AHEAD_S = 15


class Pilot:
    """`airspace` holds the limits, and its UAVs are not used."""

    def __init__(self, airspace: Airspace, hubs_m: Floats) -> None:
        self.hubs_m, self._velocities_m_s = hubs_m, [[0.0, 0.0, 0.0] for _ in hubs_m]
        self._lowest_m, self._highest_m = airspace.box_m.tolist()
        self._airspace, self._fastest_fap_m_s = airspace, 0.0
        self._roadmap = Roadmap(airspace)
        self._has_obstacles = bool(airspace.buildings or airspace.band or airspace.no_fly_m)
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
        now_m, next_m = self.hubs_m.tolist(), self.hubs_m.tolist()
        faps_now_m, faps_next_m = faps_m.tolist()
        self._fastest_fap_m_s = max(
            [self._fastest_fap_m_s, *map(math.dist, faps_now_m, faps_next_m)]
        )
        for hub in compress(range(len(now_m)), is_moving):
            # Those that move later are taken to hover, and then keep clear of this one.
            uavs_m = [
                faps_now_m + now_m[:hub] + now_m[hub + 1 :],
                faps_next_m + next_m[:hub] + next_m[hub + 1 :],
            ]
            velocity_m_s = self._velocities_m_s[hub]
            wanted_m_s = self._wanted_m_s(now_m[hub], targets_m[hub].tolist())
            best_m_s = self._possible_m_s(velocity_m_s, wanted_m_s)
            next_m[hub] = [*map(add, now_m[hub], best_m_s)]
            if not self._is_plainly_safe(now_m[hub], next_m[hub], uavs_m):
                next_m[hub] = self._dodging_m(
                    hub, np.array(best_m_s), np.reshape(uavs_m, (2, -1, 3))
                ).tolist()
        before_m, self.hubs_m = self.hubs_m, np.array(next_m).round(DECIMALS)
        self._velocities_m_s = (self.hubs_m - before_m).tolist()
        return self.hubs_m

    def _wanted_m_s(self, at_m: Vector, target_m: Vector) -> Vector:
        target_m = [*map(min, map(max, target_m, self._lowest_m), self._highest_m)]
        if self._has_obstacles:
            target_m = self._roadmap.waypoint_m(
                np.array(at_m), self._airspace.clip(np.array(target_m))
            ).tolist()
        length_m = math.dist(at_m, target_m)
        # No faster than it can stop from in what is left of the way.
        stopping_m_s = self._turn_m_s2 * (math.sqrt(0.25 + 2 * length_m / self._turn_m_s2) - 0.5)
        share = min(1, max(stopping_m_s, self._turn_m_s2) / (length_m + 1e-12))
        return [share * each for each in map(sub, target_m, at_m)]

    def _possible_m_s(self, before_m_s: Vector, wanted_m_s: Vector) -> Vector:
        """The wanted velocity, slowed to the limits and then turned to as far as can be."""
        east, north, up = wanted_m_s
        may_climb = self._climb_m_s > 0
        too_fast = max(
            math.hypot(east, north, up) / (self._speed_m_s + 1e-12),
            abs(up) / (self._climb_m_s + 1e-12) * may_climb,
            1,
        )
        slowed_m_s = east / too_fast, north / too_fast, up / too_fast * may_climb
        too_sharp = max(math.dist(slowed_m_s, before_m_s) / self._turn_m_s2, 1)
        return [
            old + (new - old) / too_sharp for old, new in zip(before_m_s, slowed_m_s, strict=True)
        ]

    @property
    def _is_sluggish(self) -> bool:
        """Whether a second's warning may be too little to get out of a FAP's way."""
        has_inertia = self._airspace.max_acceleration_m_s2 is not None
        return has_inertia or self._speed_m_s < self._fastest_fap_m_s

    def _is_plainly_safe(self, at_m: Vector, to_m: Vector, uavs_m: list[list[Vector]]) -> bool:
        """A quick answer for the common case, of open air and no need to brake."""
        if self._has_obstacles or self._is_sluggish:
            return False
        room_m = self._airspace.separation_m + CLEARANCE_M + math.dist(at_m, to_m)
        return all(
            math.dist(at_m, now_m) - math.dist(now_m, next_m) > room_m
            for now_m, next_m in zip(*uavs_m, strict=True)
        )

    def _dodging_m(self, hub: int, best_m_s: Floats, uavs_m: Floats) -> Floats:
        """By the safest velocity that it can reach, and of several the nearest to the best."""
        at_m, velocity_m_s = self.hubs_m[hub], self._velocities_m_s[hub]
        if not any(each[0] for each in self._dangers(at_m, best_m_s[None], uavs_m)):
            return np.asarray(np.clip(at_m + best_m_s, *self._airspace.box_m))
        reach_m = min(self._speed_m_s, self._turn_m_s2, 5 * self._airspace.separation_m)
        braking_m_s = self._possible_m_s(velocity_m_s, [0, 0, 0])
        near_m_s = np.vstack([best_m_s + reach_m * _DODGES, braking_m_s + reach_m * _DODGES])
        possible_m_s = [self._possible_m_s(velocity_m_s, each) for each in near_m_s.tolist()]
        tried_m_s = np.vstack([best_m_s, braking_m_s, possible_m_s])
        merits = distances_m(tried_m_s, best_m_s), *self._dangers(at_m, tried_m_s, uavs_m)
        return np.asarray(np.clip(at_m + tried_m_s[np.lexsort(merits)[0]], *self._airspace.box_m))

    def _dangers(self, at_m: Floats, tried_m_s: Floats, uavs_m: Floats) -> list[Floats]:
        """Measure the breaches, in rising order of gravity.

        They are a later approach to a UAV, an approach within this second, and an obstacle.
        """
        to_m = at_m + tried_m_s
        braking_s = np.sqrt((tried_m_s**2).sum(axis=1, keepdims=True)) / self._turn_m_s2
        stop_m = to_m + tried_m_s * braking_s / 2 * (braking_s > 1)
        outside_m = distances_m(stop_m, np.clip(stop_m, *self._airspace.box_m))
        obstacle_m = self._roadmap.breach_m(at_m, stop_m) + outside_m
        return [
            *(self._cornered_m(to_m, tried_m_s, uavs_m) if self._is_sluggish else ()),
            self._too_close_m(uavs_m, at_m, to_m),
            obstacle_m.round(9),
        ]

    def _cornered_m(self, to_m: Floats, tried_m_s: Floats, uavs_m: Floats) -> list[Floats]:
        """By how much the best escape after each tried second would still break the separation.

        The first array is for UAVs that turn to give chase, and the second for UAVs that fly on.
        """
        chase_m_s = min(self._fastest_fap_m_s, self._speed_m_s)
        own_m_s = float(np.linalg.norm(tried_m_s, axis=1).max())
        escape_m_s = min(self._speed_m_s, 2 * max(self._fastest_fap_m_s, own_m_s))
        least_m = self._airspace.separation_m + CLEARANCE_M / 4
        needed_s = (own_m_s + chase_m_s) / self._turn_m_s2
        needed_s += least_m / max(self._speed_m_s, 0.1)
        seconds = np.arange(min(math.ceil(needed_s) + 2, _MOST_AHEAD_S) + 1)[:, None, None, None]
        wanted_m_s = escape_m_s * _ESCAPES
        wanted_m_s[:, 2] = wanted_m_s[:, 2].clip(-self._climb_m_s, self._climb_m_s)
        change_m_s = wanted_m_s - tried_m_s[:, None]
        sizes_m_s = np.linalg.norm(change_m_s, axis=2, keepdims=True) + 1e-12
        turned = np.minimum(seconds * self._turn_m_s2 / sizes_m_s, 1)
        steps_m = (seconds > 0) * (tried_m_s[:, None] + turned * change_m_s)
        # The axes are the second, the tried velocity, the escape, and x, y and z.
        ways_m = to_m[:, None] + steps_m.cumsum(axis=0)
        outside_m = distances_m(ways_m, ways_m.clip(*self._airspace.box_m)).max(axis=0)
        chased_m, met_m = outside_m.copy(), outside_m.copy()
        reach_m = least_m + seconds.max() * (self._fastest_fap_m_s + max(escape_m_s, own_m_s))
        is_near = distances_m(to_m[:, None], uavs_m[1]).min(axis=0) < reach_m
        for now_m, next_m in uavs_m[:, is_near].swapaxes(0, 1):
            apart_m = (ways_m - next_m - seconds * (next_m - now_m)).reshape(len(seconds), -1, 3)
            gaps_m = closest_m(apart_m[:-1], np.diff(apart_m, axis=0)).min(axis=0)
            met_m = np.maximum(met_m, least_m - gaps_m.reshape(met_m.shape))
            if (next_m != now_m).any():
                room_m = distances_m(ways_m, next_m) - seconds[..., 0] * chase_m_s
                chased_m = np.maximum(chased_m, least_m - room_m.min(axis=0))
        return [each_m.min(axis=1).round(6) for each_m in (chased_m, met_m)]

    def _too_close_m(self, uavs_m: Floats, from_m: Floats, to_m: Floats) -> Floats:
        """By how much each leg breaks the separation from UAVs that fly theirs meanwhile."""
        apart_m = np.broadcast_to(from_m, to_m.shape)[:, None] - uavs_m[0]
        gaps_m = closest_m(apart_m, to_m[:, None] - uavs_m[1] - apart_m)
        return np.asarray(
            np.maximum(self._airspace.separation_m + CLEARANCE_M / 4 - gaps_m, 0).sum(axis=1)
        )
