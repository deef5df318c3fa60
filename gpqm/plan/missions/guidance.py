"""Where each autopilot steers a craft along a mission's legs, and when it gets there."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, Self

import numpy as np

from bonnmotion.autopilots import Autopilot
from gpqm.arrays import Floats

_STEP_S = 0.05
_BISECTIONS = 16


class Speeds(NamedTuple):
    """The limits that are in force."""

    level_m_s: float
    climb_m_s: float
    descent_m_s: float

    def along(self, direction: Floats) -> float:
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


@dataclass(frozen=True)
class CuttingCraft:
    """PX4 heads for a waypoint at a speed from which it could still turn or stop there.

    It goes on to the next as soon as it is within the radius. `rows` hold the last leg's times and
    positions.
    """

    autopilot: Autopilot
    at_m: Floats
    time_s: float = 0.0
    last: Leg | None = None
    velocity_m_s: Floats = field(default_factory=lambda: np.zeros(3))
    acceleration_m_s2: Floats = field(default_factory=lambda: np.zeros(3))
    rows: tuple[Floats, ...] = ()

    def after(self, leg: Leg) -> "CuttingCraft":
        time_s, at_m, most = self.time_s, self.at_m, self.autopilot
        velocity_m_s, acceleration_m_s2 = self.velocity_m_s, self.acceleration_m_s2
        rows, leave_s = [np.append(time_s, at_m)], time_s + leg.wait_s
        while (is_waiting := time_s < leave_s) or not self._has_reached(leg.end_m - at_m):
            if is_waiting and (self.last is None or math.dist(self.last.end_m, at_m) < 1e-3):
                time_s, velocity_m_s, acceleration_m_s2 = leave_s, np.zeros(3), np.zeros(3)
            else:
                aim = self.last if is_waiting and self.last else leg
                short_m_s = self._wanted_m_s(aim, at_m) - velocity_m_s
                size_m_s = math.hypot(*short_m_s) + 1e-12
                # No more acceleration than the jerk can take back before the speed is reached.
                fitting_m_s2 = min(
                    math.sqrt(1.5 * most.jerk_m_s3 * size_m_s), size_m_s / _STEP_S / 2
                )
                swing = (
                    short_m_s / size_m_s * min(most.acceleration_m_s2, fitting_m_s2)
                    - acceleration_m_s2
                )
                share = min(1, most.jerk_m_s3 * _STEP_S / (math.hypot(*swing) + 1e-12))
                acceleration_m_s2 = acceleration_m_s2 + share * swing
                velocity_m_s = velocity_m_s + acceleration_m_s2 * _STEP_S
                time_s, at_m = time_s + _STEP_S, at_m + velocity_m_s * _STEP_S
            rows.append(np.append(time_s, at_m))
        return CuttingCraft(most, at_m, time_s, leg, velocity_m_s, acceleration_m_s2, tuple(rows))

    def moved_m(self, times_s: Floats) -> Floats:
        own_s, *axes_m = np.transpose(self.rows)
        return np.column_stack([np.interp(times_s, own_s, each) - each[0] for each in axes_m])

    def _has_reached(self, to_m: Floats) -> bool:
        is_level = abs(to_m[2]) <= self.autopilot.height_radius_m
        return bool(is_level and math.hypot(to_m[0], to_m[1]) <= RADIUS_M)

    def _wanted_m_s(self, leg: Leg, at_m: Floats) -> Floats:
        to_m = leg.end_m - at_m
        onward_m = 0 * to_m if leg.next_m is None else leg.next_m - leg.end_m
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
            min(leg.speeds.level_m_s, self._braking_m_s(level_m, corner_m_s)) + 1e-9,
            *(min(each, vertical_m_s) + 1e-9 for each in leg.speeds[1:]),
        )
        direction = to_m / (math.hypot(*to_m) + 1e-12)
        return direction * min(allowed.along(direction), math.hypot(*allowed))

    def _braking_m_s(self, distance_m: float, end_m_s: float) -> float:
        """The speed from which it can slow down in time, after swinging its acceleration round."""
        most_m_s2 = self.autopilot.acceleration_m_s2
        delay_m_s = 2 * most_m_s2**2 / self.autopilot.jerk_m_s3
        free_m_s = math.sqrt(delay_m_s**2 + 2 * most_m_s2 * distance_m + end_m_s**2)
        return max(free_m_s - delay_m_s, end_m_s)


def craft_at(autopilot: Autopilot, start_m: Floats) -> Craft:
    return (CuttingCraft if autopilot.radius_m else BlendingCraft)(autopilot, start_m)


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
