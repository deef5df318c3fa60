"""Choose each leg's hold and speeds, so that the autopilot reaches every stop on time."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bonnmotion.autopilots import ARDUPILOT, Autopilot
from gpqm.arrays import Floats
from gpqm.plan.missions.guidance import RADIUS_M, Craft, Leg, Speeds, craft_at
from gpqm.plan.missions.stops import Stop

# PX4 has no such limit, but any slower, a few centimetres of error would cost it seconds.
_LEAST_M_S = ARDUPILOT.least_speed_m_s
LEAST_TOP_SPEED_M_S = 0.3  # that, and as much again upward
_LEAST_HOLD_S = 0.1
_ON_TIME_S = 0.03
_RUSHED_S = 2.5
_TRIES = 8
# A speed that a short leg keeps one craft from reaching would send a brisker one far ahead.
_MOST_HURRY = 1.4
_SAME_PLACE_M = 0.05


@dataclass(frozen=True)
class Pilot:
    """An autopilot within a plan's limits. `top_m_s` holds along the track.

    Its missions also allow for a craft that is tuned to be brisker.
    """

    autopilot: Autopilot
    top_m_s: float
    max_climb_m_s: float

    @property
    def usual(self) -> Speeds:
        """Before a mission has set any."""
        vertical = self.autopilot.climb_m_s, self.autopilot.descent_m_s
        # On a steep leg the least level speed adds to it.
        most_m_s = min(self.max_climb_m_s, math.sqrt(max(self.top_m_s**2 - _LEAST_M_S**2, 0)))
        return Speeds(self.top_m_s, *(_floored(min(each, most_m_s)) for each in vertical))

    @property
    def tunings(self) -> list[Autopilot]:
        brisk = replace(self.autopilot, acceleration_m_s2=10, jerk_m_s3=80)
        return [self.autopilot, brisk]

    def least_m_s(self, direction: Floats) -> float:
        most_m_s = _LEAST_M_S if self.autopilot.takes_vertical_speeds else math.inf
        return Speeds(_LEAST_M_S, *(min(each, most_m_s) for each in self.usual[1:])).along(
            direction
        )

    def most_m_s(self, direction: Floats) -> float:
        within = Speeds(math.inf, self.max_climb_m_s, self.max_climb_m_s).along(direction)
        return max(min(self.top_m_s, within), self.least_m_s(direction))

    def speeds_for(self, speed_m_s: float, direction: Floats) -> Speeds:
        """The level speed sets the pace, but on a leg too steep for that a vertical one does."""
        level_m_s, vertical_m_s = speed_m_s * math.hypot(*direction[:2]), speed_m_s * direction[2]
        speeds = self.usual._replace(level_m_s=_floored(max(level_m_s, _LEAST_M_S)))
        name = "climb_m_s" if vertical_m_s > 0 else "descent_m_s"
        is_steep = level_m_s < _LEAST_M_S - 1e-9 or abs(vertical_m_s) > getattr(speeds, name)
        if is_steep and self.autopilot.takes_vertical_speeds:
            return speeds._replace(**{name: _floored(abs(vertical_m_s))})
        return speeds


def _floored(speed_m_s: float) -> float:
    return math.floor(speed_m_s * 1e4 + 1e-6) / 1e4


def legs_of(pilot: Pilot, stops: list[Stop]) -> list[Leg]:
    """Each leg starts from where the last one leaves the craft, so no lateness adds up."""
    before, *stops = stops
    crafts = [craft_at(each, before.position_m) for each in pilot.tunings]
    legs: list[Leg] = []

    def is_passed(stop: Stop) -> bool:
        return stop.leave_s == stop.reach_s and stop is not stops[-1]

    for stop, following in zip(stops, [*stops[1:], None], strict=False):
        is_overdue = following and _time_s(crafts) >= stop.leave_s
        if is_overdue or math.dist(before.position_m, stop.position_m) < _SAME_PLACE_M:
            continue
        leg = Leg(0, pilot.usual, stop.position_m, None)
        if following and is_passed(stop):
            next_m = following.position_m
            leg = replace(
                leg,
                end_m=_aim_m(pilot, before.position_m, stop.position_m),
                next_m=_aim_m(pilot, stop.position_m, next_m) if is_passed(following) else next_m,
            )
        if before.leave_s > before.reach_s:
            leg = replace(leg, wait_s=_hold_s(pilot.autopilot, before.leave_s - _time_s(crafts)))
        leg = _paced(pilot, crafts, leg, before, stop)
        # ArduPilot starts a leg at the last one's speed, and on a short one never slows down.
        taken_s = crafts[0].after(leg).time_s - crafts[0].time_s
        is_rushed = taken_s < stop.reach_s - _time_s(crafts) - _RUSHED_S
        if is_rushed and legs and not leg.wait_s and not pilot.autopilot.radius_m:
            leg = _paced(pilot, crafts, replace(leg, wait_s=1), before, stop)
        legs.append(leg)
        crafts, before = [craft.after(leg) for craft in crafts], stop
    return legs


def _time_s(crafts: list[Craft]) -> float:
    """Halfway between the tunings, so that neither is far off."""
    return sum(craft.time_s for craft in crafts) / len(crafts)


def _aim_m(pilot: Pilot, from_m: Floats, to_m: Floats) -> Floats:
    """A waypoint with a radius stands that far beyond the point at which the craft is to turn."""
    level_m = (to_m - from_m) * (1, 1, 0)
    beyond_m = RADIUS_M if pilot.autopilot.radius_m else 0
    return np.asarray(to_m + beyond_m * level_m / max(math.hypot(*level_m), RADIUS_M))


def _hold_s(autopilot: Autopilot, wanted_s: float) -> float:
    if autopilot.holds_whole_seconds:
        return max(math.floor(wanted_s), 0)
    return max(round(wanted_s, 1), _LEAST_HOLD_S)


def _paced(pilot: Pilot, crafts: list[Craft], leg: Leg, before: Stop, stop: Stop) -> Leg:
    """Of the speeds that are tried, the one that arrives nearest to its time."""
    length_m = math.dist(before.position_m, stop.position_m)
    direction = (stop.position_m - before.position_m) / length_m
    least_m_s, most_m_s = pilot.least_m_s(direction), pilot.most_m_s(direction)
    if stop.is_step:
        return replace(leg, speeds=pilot.speeds_for(least_m_s, direction))
    span_s, due_s = stop.reach_s - before.leave_s, stop.reach_s
    most_m_s = min(most_m_s, max(_MOST_HURRY * length_m / span_s, least_m_s))
    if pilot.autopilot.radius_m and leg.next_m is None:  # it flies the last bit while it holds
        due_s -= min(RADIUS_M / length_m, 1) * span_s
    best, least_off_s = leg, math.inf
    for _ in range(_TRIES):
        speed_m_s = min(max(length_m / max(span_s, 1e-3), least_m_s), most_m_s)
        tried = replace(leg, speeds=pilot.speeds_for(speed_m_s, direction))
        late_s = _time_s([craft.after(tried) for craft in crafts]) - due_s
        if abs(late_s) > least_off_s - _ON_TIME_S:  # the speed no longer helps
            break
        best, least_off_s, span_s = tried, abs(late_s), length_m / speed_m_s - late_s
    return best
