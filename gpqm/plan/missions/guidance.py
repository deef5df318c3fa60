"""Where each autopilot steers a craft along a mission's legs, and when it gets there."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np

from bonnmotion.autopilots import Autopilot
from gpqm.arrays import Floats

_STEP_S = 0.05
_BISECTIONS = 16
# The model of PX4 integrates a flight in time steps of `_STEP_S`. It holds x, y and z in tuples,
# because numpy's overhead on arrays of three numbers would more than double its run time.
_Vector = tuple[float, float, float]
_ZERO = 0.0, 0.0, 0.0


class Speeds(NamedTuple):
    """The limits that are in force."""

    level_m_s: float
    climb_m_s: float
    descent_m_s: float

    def along(self, direction: Floats | _Vector) -> float:
        vertical_m_s = self.climb_m_s if direction[2] > 0 else self.descent_m_s
        level = math.hypot(direction[0], direction[1])
        return float(1 / max(level / self.level_m_s, abs(direction[2]) / vertical_m_s, 1e-9))


@dataclass(frozen=True)
class Leg:
    """After `wait_s` at the last waypoint, on to `end_m`. With no `next_m`, it stops there."""

    wait_s: float
    speeds: Speeds
    end_m: Floats
    next_m: Floats | None


class Craft(Protocol):
    """Just as it reaches a waypoint."""

    @property
    def time_s(self) -> float: ...

    def after(self, leg: Leg) -> Self: ...

    def moved_m(self, times_s: Floats) -> Floats:
        """How far its last leg has taken it at these times. All legs' add up to its track."""


def _ramp_s(autopilot: Autopilot, change_m_s: float, most_m_s2: float) -> float:
    """The time for a change of speed, in which the acceleration rises and falls again."""
    peak_m_s2 = min(most_m_s2, math.sqrt(abs(change_m_s) * autopilot.jerk_m_s3))
    return abs(change_m_s) / peak_m_s2 + peak_m_s2 / autopilot.jerk_m_s3 if peak_m_s2 else 0.0


@dataclass(frozen=True)
class BlendingCraft:
    """ArduPilot flies each leg from rest to rest, and starts it while the last one still brakes.

    It takes up a new speed only once the leg has begun at the old one. `knots` are the last leg's
    times and speeds.
    """

    autopilot: Autopilot
    at_m: Floats
    time_s: float = 0.0
    speeds: Speeds | None = None
    direction: Floats | None = None
    knots: tuple[tuple[float, float], ...] = ((0.0, 0.0), (0.0, 0.0))

    def after(self, leg: Leg) -> "BlendingCraft":
        length_m = float(np.linalg.norm(leg.end_m - self.at_m))
        direction = (leg.end_m - self.at_m) / length_m
        most_m_s2 = Speeds(self.autopilot.acceleration_m_s2, 1, 1).along(direction)

        def ramps_s(first: float, cruise: float) -> list[float]:
            return [
                _ramp_s(self.autopilot, each, most_m_s2) for each in (first, cruise - first, cruise)
            ]

        def spare_m(first: float, cruise: float) -> float:
            rise_s, change_s, fall_s = ramps_s(first, cruise)
            return length_m - (first * (rise_s + change_s) + cruise * (change_s + fall_s)) / 2

        earlier = leg.speeds if leg.wait_s else self.speeds or leg.speeds
        first = _nearest_that_fits(0, earlier.along(direction), lambda v: spare_m(v, v))
        cruise = _nearest_that_fits(first, leg.speeds.along(direction), lambda v: spare_m(first, v))
        rise_s, change_s, fall_s = ramps_s(first, cruise)
        (braking_s, _), (ended_s, _) = self.knots[-2:]
        start_s = ended_s + (leg.wait_s or -min(ended_s - braking_s, rise_s))
        spans_s = start_s, rise_s, change_s, spare_m(first, cruise) / cruise, fall_s
        knots = tuple(zip(np.cumsum(spans_s).tolist(), (0, first, cruise, cruise, 0), strict=True))
        reached_s = sum(spans_s) - (0 if leg.next_m is None else fall_s / 2)
        return BlendingCraft(self.autopilot, leg.end_m, reached_s, leg.speeds, direction, knots)

    def moved_m(self, times_s: Floats) -> Floats:
        knots_s, speeds_m_s = np.transpose(self.knots)
        fine_s = np.union1d(np.arange(knots_s[0], knots_s[-1], _STEP_S), knots_s)
        fine_m_s = np.interp(fine_s, knots_s, speeds_m_s)
        gone_m = np.append(0, np.cumsum(np.diff(fine_s) * (fine_m_s[1:] + fine_m_s[:-1]) / 2))
        assert self.direction is not None
        return np.outer(np.interp(times_s, fine_s, gone_m), self.direction)


def _nearest_that_fits(fitting: float, wanted: float, spare_m: Callable[[float], float]) -> float:
    """The wanted speed, unless the leg is too short to reach it."""
    if spare_m(wanted) >= 0:
        return wanted
    for _ in range(_BISECTIONS):
        middle = (fitting + wanted) / 2
        fitting, wanted = (middle, wanted) if spare_m(middle) >= 0 else (fitting, middle)
    return fitting


RADIUS_M = 1.0  # what gpqm's missions ask for
_TURNING_SHARE = 0.5  # of PX4's acceleration


class _Aim(NamedTuple):
    """The waypoint that a PX4 craft steers for, and the speed limits on the way there.

    `onward_m` leads from that waypoint to the next, and sets how fast the craft may take the turn.
    """

    speeds: Speeds
    end_m: _Vector
    onward_m: _Vector


def _vector(values: Floats) -> _Vector:
    return float(values[0]), float(values[1]), float(values[2])


def _minus(one: _Vector, other: _Vector) -> _Vector:
    return one[0] - other[0], one[1] - other[1], one[2] - other[2]


def _scaled(times: float, vector: _Vector) -> _Vector:
    return times * vector[0], times * vector[1], times * vector[2]


def _plus(one: _Vector, times: float, other: _Vector) -> _Vector:
    return one[0] + times * other[0], one[1] + times * other[1], one[2] + times * other[2]


@dataclass(frozen=True)
class CuttingCraft:
    """PX4 heads for a waypoint at a speed from which it could still turn or stop there.

    It goes on to the next as soon as it is within the radius. `rows` hold the last leg's times and
    positions.
    """

    autopilot: Autopilot
    at_m: _Vector
    time_s: float = 0.0
    last: _Aim | None = None
    velocity_m_s: _Vector = _ZERO
    acceleration_m_s2: _Vector = _ZERO
    rows: tuple[tuple[float, ...], ...] = ()

    def after(self, leg: Leg) -> "CuttingCraft":
        time_s, at_m, last = self.time_s, self.at_m, self.last
        velocity_m_s, acceleration_m_s2 = self.velocity_m_s, self.acceleration_m_s2
        onward_m = _ZERO if leg.next_m is None else _vector(leg.next_m - leg.end_m)
        aim = _Aim(leg.speeds, _vector(leg.end_m), onward_m)
        rows, leave_s = [(time_s, *at_m)], time_s + leg.wait_s
        while (is_waiting := time_s < leave_s) or not self._has_reached(aim, at_m):
            if is_waiting and (last is None or math.dist(last.end_m, at_m) < 1e-3):
                time_s, velocity_m_s, acceleration_m_s2 = leave_s, _ZERO, _ZERO
            else:
                wanted_m_s = self._wanted_m_s(last if is_waiting and last else aim, at_m)
                short_m_s = _minus(wanted_m_s, velocity_m_s)
                acceleration_m_s2 = self._swung_m_s2(acceleration_m_s2, short_m_s)
                velocity_m_s = _plus(velocity_m_s, _STEP_S, acceleration_m_s2)
                time_s, at_m = time_s + _STEP_S, _plus(at_m, _STEP_S, velocity_m_s)
            rows.append((time_s, *at_m))
        state = at_m, time_s, aim, velocity_m_s, acceleration_m_s2
        return CuttingCraft(self.autopilot, *state, tuple(rows))

    def moved_m(self, times_s: Floats) -> Floats:
        own_s, *axes_m = np.transpose(self.rows)
        return np.column_stack([np.interp(times_s, own_s, each) - each[0] for each in axes_m])

    def _has_reached(self, aim: _Aim, at_m: _Vector) -> bool:
        east_m, north_m, up_m = _minus(aim.end_m, at_m)
        is_level = abs(up_m) <= self.autopilot.height_radius_m
        return is_level and math.hypot(east_m, north_m) <= RADIUS_M

    def _swung_m_s2(self, acceleration_m_s2: _Vector, short_m_s: _Vector) -> _Vector:
        """Return the craft's acceleration one time step later, within its jerk limit.

        `short_m_s` is the wanted velocity minus the present one.
        """
        most, size_m_s = self.autopilot, math.hypot(*short_m_s) + 1e-12
        # The jerk limit lets the acceleration fall only gradually. The acceleration is therefore
        # capped so that it is back at zero by the time that the craft has its wanted velocity.
        fitting_m_s2 = min(math.sqrt(1.5 * most.jerk_m_s3 * size_m_s), size_m_s / _STEP_S / 2)
        wanted_m_s2 = _scaled(min(most.acceleration_m_s2, fitting_m_s2) / size_m_s, short_m_s)
        swing_m_s2 = _minus(wanted_m_s2, acceleration_m_s2)
        share = min(1, most.jerk_m_s3 * _STEP_S / (math.hypot(*swing_m_s2) + 1e-12))
        return _plus(acceleration_m_s2, share, swing_m_s2)

    def _wanted_m_s(self, aim: _Aim, at_m: _Vector) -> _Vector:
        to_m, onward_m = _minus(aim.end_m, at_m), aim.onward_m
        level_m, next_m = math.hypot(to_m[0], to_m[1]), math.hypot(onward_m[0], onward_m[1])
        corner_m_s = 0.0
        if next_m >= RADIUS_M and level_m:
            cosine = (to_m[0] * onward_m[0] + to_m[1] * onward_m[1]) / level_m / next_m
            turn = math.acos(min(max(cosine, -1), 1 - 1e-9))
            sideways_m_s2 = _TURNING_SHARE * self.autopilot.acceleration_m_s2
            in_turn_m_s = math.sqrt(sideways_m_s2 * RADIUS_M / math.tan(turn / 2))
            corner_m_s = min(in_turn_m_s, self._braking_m_s(next_m, 0))
        vertical_m_s = math.inf if abs(onward_m[2]) > 1e-3 else self._braking_m_s(abs(to_m[2]), 0)
        allowed = Speeds(
            min(aim.speeds.level_m_s, self._braking_m_s(level_m, corner_m_s)) + 1e-9,
            min(aim.speeds.climb_m_s, vertical_m_s) + 1e-9,
            min(aim.speeds.descent_m_s, vertical_m_s) + 1e-9,
        )
        direction = _scaled(1 / (math.hypot(*to_m) + 1e-12), to_m)
        return _scaled(min(allowed.along(direction), math.hypot(*allowed)), direction)

    def _braking_m_s(self, distance_m: float, end_m_s: float) -> float:
        """The speed from which it can slow down in time, after swinging its acceleration round."""
        most_m_s2 = self.autopilot.acceleration_m_s2
        delay_m_s = 2 * most_m_s2**2 / self.autopilot.jerk_m_s3
        free_m_s = math.sqrt(delay_m_s**2 + 2 * most_m_s2 * distance_m + end_m_s**2)
        return max(free_m_s - delay_m_s, end_m_s)


def craft_at(autopilot: Autopilot, start_m: Floats) -> Craft:
    if autopilot.radius_m:
        return CuttingCraft(autopilot, _vector(start_m))
    return BlendingCraft(autopilot, start_m)


def flown_m(autopilot: Autopilot, start_m: Floats, legs: list[Leg], times_s: Floats) -> Floats:
    craft, track_m = craft_at(autopilot, start_m), np.tile(start_m, (len(times_s), 1))
    for leg in legs:
        craft = craft.after(leg)
        track_m += craft.moved_m(times_s)
    return track_m


def arrival_s(autopilot: Autopilot, start_m: Floats, legs: list[Leg]) -> float:
    """When the craft reaches its last waypoint."""
    craft = craft_at(autopilot, start_m)
    for leg in legs:
        craft = craft.after(leg)
    return craft.time_s
