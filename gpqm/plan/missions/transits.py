"""Get each craft from the ground to its track and back, at times that keep the crafts apart."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from gpqm.arrays import Floats
from gpqm.models.propagation import distances_m
from gpqm.plan.analysis.energy import flight_s
from gpqm.plan.analysis.separation import call_text, closest_call
from gpqm.plan.missions import launch_ways
from gpqm.plan.missions.as_flown import MODEL_ERROR_M, STEP_S, Flown, crafts, crowds, tracks_m
from gpqm.plan.missions.ground_ways import FARTHEST_M, above_the_ground_m, on_the_ground_m
from gpqm.plan.missions.guidance import Leg, Speeds, arrival_s
from gpqm.plan.missions.hazards import obstacle, off_band, separation_m
from gpqm.plan.missions.timing import Pilot
from gpqm.plan.plan import Plan

LANDING_M_S = 0.5  # ArduPilot touches down at this speed. Counting it all the way errs safely.
_APPROACH_M_S, _CRUISE_M_S = 2.0, 8.0
_STAGGER_S, _MOST_STAGGER_S = 3, 1800
_APART_M = 1.0  # The timetable keeps this on top of the separation.
_SAME_PLACE_M = 0.05


class NoTransitError(Exception):
    """The message says why a craft cannot get to its track or back."""


@dataclass(frozen=True)
class Transits:
    """A craft climbs from `home_m` to `top_m`, flies `out`, and holds before it starts its track.

    After the track it holds again, flies `back`, and lands at `landing_m`. `take_off_s` is on the
    plan's clock. The briskest craft is `early_s` ahead of the plan.
    """

    home_m: Floats
    top_m: Floats
    out: list[Leg]
    back: list[Leg]
    landing_m: Floats
    first_hold_s: int = 0
    last_hold_s: int = 1
    take_off_s: int = 0
    early_s: float = 0.0

    def climb(self, pilot: Pilot) -> Leg:
        usual = pilot.autopilot
        return Leg(0, Speeds(_APPROACH_M_S, usual.climb_m_s, usual.descent_m_s), self.top_m, None)

    @property
    def descent(self) -> Leg:
        return Leg(1, Speeds(_APPROACH_M_S, LANDING_M_S, LANDING_M_S), self.landing_m, None)


def transits_of(plan: Plan, pilot: Pilot, flights: list[Flown]) -> list[Transits]:
    """Return the transits of each flown UAV, or raise NoTransitError."""
    ends_m = plan.network.uavs_m[[0, -1]]
    ends_m[:, plan.flown_uavs] = [[e.start_m for e in flights], [e.end_m for e in flights]]
    # No craft may start home before the plan is over, and every other has come to rest.
    over_s = max(flight_s(plan), *(each for flight in flights for each in flight.arrivals_s))
    holds_s = [max(math.ceil(over_s - min(each.arrivals_s)), 1) for each in flights]
    found = (_from_the_launch_site if plan.flight.launch_m else _from_beneath)(plan, pilot, ends_m)
    found = [replace(each, last_hold_s=hold_s) for each, hold_s in zip(found, holds_s, strict=True)]
    return _timed(plan, pilot, flights, found) if plan.flight.launch_m else found


def _from_beneath(plan: Plan, pilot: Pilot, ends_m: Floats) -> list[Transits]:
    """Each craft takes off beneath its track's start and lands beneath its end, or near there."""
    tops_m = [above_the_ground_m(plan, each_m, plan.flown_uavs) for each_m in ends_m]
    found = []
    for uav, first_m, last_m in zip(plan.flown_uavs, *tops_m, strict=True):
        if first_m is None or last_m is None:
            raise NoTransitError(
                f"{plan.uav_names[uav]} has no {'take-off' if first_m is None else 'landing'} "
                f"within {FARTHEST_M:g} m that is clear of the buildings, no-fly boxes "
                "and other UAVs"
            )
        out = _legs(pilot, np.array([first_m, ends_m[0, uav]]), slow=0)
        back = _legs(pilot, np.array([ends_m[1, uav], last_m]), slow=0)
        home_m, landing_m = on_the_ground_m(plan, first_m), on_the_ground_m(plan, last_m)
        found.append(Transits(home_m, first_m, out, back, landing_m, first_hold_s=len(out)))
    return found


def _from_the_launch_site(plan: Plan, pilot: Pilot, ends_m: Floats) -> list[Transits]:
    if (pads_m := launch_ways.pads_m(plan, ends_m)) is None:
        raise NoTransitError(
            f"there is no clear pad for each craft within {FARTHEST_M:g} m of network.launch_m"
        )
    found = []
    for uav, pad_m in zip(plan.flown_uavs, pads_m, strict=True):
        out_m, back_m = (
            launch_ways.way_m(plan, pad_m, each_m[uav], np.delete(each_m, uav, axis=0))
            for each_m in ends_m
        )
        if out_m is None or back_m is None:
            raise NoTransitError(
                f"{plan.uav_names[uav]} has no clear way between network.launch_m and its track"
            )
        out, back = _legs(pilot, out_m, slow=len(out_m) - 2), _legs(pilot, back_m[::-1], slow=0)
        found.append(Transits(pad_m, out_m[0], out, back, pad_m))
    return found


def _legs(pilot: Pilot, way_m: Floats, slow: int) -> list[Leg]:
    """The craft stops at both ends of the leg at `slow`, and passes the other waypoints."""
    pilot = replace(pilot, top_m_s=pilot.top_m_s or _APPROACH_M_S)
    legs: list[Leg] = []
    for place, (from_m, to_m) in enumerate(pairwise(way_m)):
        if (length_m := math.dist(from_m, to_m)) < _SAME_PLACE_M:
            continue
        direction = (to_m - from_m) / length_m
        most_m_s = min(_APPROACH_M_S if place == slow else _CRUISE_M_S, pilot.top_m_s)
        speed_m_s = min(most_m_s, pilot.usual._replace(level_m_s=most_m_s).along(direction))
        stops_first = bool(legs) and slow in (place, place - 1)
        if legs and not stops_first:
            legs[-1] = replace(legs[-1], next_m=to_m)
        legs.append(Leg(int(stops_first), pilot.speeds_for(speed_m_s, direction), to_m, None))
    return legs


def _timed(plan: Plan, pilot: Pilot, flights: list[Flown], found: list[Transits]) -> list[Transits]:
    """Stagger the take-offs and the returns, and check the whole flights for every tuning."""
    ways_out = [_Timed.of(pilot, e.home_m, [e.climb(pilot), *waiting(e.out, 1)]) for e in found]
    ways_back = [
        _Timed.of(pilot, flight.end_m, [*each.back, each.descent])
        for flight, each in zip(flights, found, strict=True)
    ]
    for uav, way in zip(plan.flown_uavs * 2, ways_out + ways_back, strict=True):
        way.check(plan, plan.uav_names[uav])
    least_m = separation_m(plan) + _APART_M
    latest_s = [-math.ceil(way.ends_s.max()) - 1 for way in ways_out]
    take_offs_s = _staggered(
        ways_out,
        [np.full(len(w.ends_s), s) for w, s in zip(ways_out, latest_s, strict=True)],
        -1,
        least_m,
    )
    starts_s, leaves_s = [], []
    for place, (way, flight) in enumerate(zip(ways_out, flights, strict=True)):
        take_off_s = latest_s[place] + take_offs_s[place]
        hold_s = math.floor(-take_off_s - way.ends_s.max())
        starts_s.append(take_off_s + way.ends_s + hold_s)
        early_s = float(-starts_s[-1].min())
        last_hold_s = found[place].last_hold_s + math.ceil(early_s)
        leaves_s.append(starts_s[-1] + flight.arrivals_s + last_hold_s)
        found[place] = replace(
            found[place],
            take_off_s=take_off_s,
            first_hold_s=hold_s,
            early_s=early_s,
            last_hold_s=last_hold_s,
        )
    delays_s = _staggered(ways_back, leaves_s, 1, least_m)
    found = [
        replace(e, last_hold_s=e.last_hold_s + s) for e, s in zip(found, delays_s, strict=True)
    ]
    leaves_s = [each + delay_s for each, delay_s in zip(leaves_s, delays_s, strict=True)]
    end_s = max((each + way.ends_s).max() for each, way in zip(leaves_s, ways_back, strict=True))
    times_s = np.arange(min(each.take_off_s for each in found), end_s + STEP_S, STEP_S)
    whole_m = [
        out.at(times_s, np.full(len(start_s), own.take_off_s))
        + _Timed.of(pilot, flight.start_m, flight.legs).at(times_s, start_s)
        - flight.start_m
        + back.at(times_s, leave_s)
        - flight.end_m
        for own, flight, out, back, start_s, leave_s in zip(
            found, flights, ways_out, ways_back, starts_s, leaves_s, strict=True
        )
    ]
    for uavs_m, names in (crowd for own in crowds(plan, times_s, whole_m) for crowd in own):
        if call := closest_call(times_s, uavs_m, range(1), separation_m(plan)):
            raise NoTransitError(
                f"on the whole flight, {call_text(call, names)}. A wider "
                "planner.separation_m in the plan leaves more room"
            )
    return found


def waiting(legs: list[Leg], hold_s: float) -> list[Leg]:
    """Return the legs with this much more of a hold before the first."""
    return [replace(first, wait_s=first.wait_s + hold_s) for first in legs[:1]] + legs[1:]


@dataclass(frozen=True)
class _Timed:
    """Some legs as each tuning flies them: its positions at every step, and when it is done."""

    tracks_m: Floats
    ends_s: Floats

    @classmethod
    def of(cls, pilot: Pilot, start_m: Floats, legs: list[Leg]) -> "_Timed":
        ends_s = np.array([arrival_s(each, start_m, own) for each, own in crafts(pilot, legs)])
        found_m = tracks_m(pilot, start_m, legs, np.arange(0, ends_s.max() + STEP_S, STEP_S))
        # PX4 counts a waypoint as reached a little before it is there, and then closes the gap.
        last_m = np.broadcast_to(legs[-1].end_m if legs else start_m, found_m[:1].shape)
        is_done = (np.arange(len(found_m))[:, None] * STEP_S > ends_s + 1)[..., None]
        return cls(np.vstack([np.where(is_done, last_m, found_m), last_m]), ends_s)

    def at(self, times_s: Floats, starts_s: Floats) -> Floats:
        """Return the positions of crafts that each start at their own time."""
        steps = np.rint((times_s[:, None] - starts_s) / STEP_S).astype(int)
        return np.asarray(
            self.tracks_m[steps.clip(0, len(self.tracks_m) - 1), np.arange(len(starts_s))]
        )

    def check(self, plan: Plan, name: str) -> None:
        """Refuse a way on which a craft that cuts its corners would meet an obstacle or a hill."""
        for track_m in self.tracks_m.swapaxes(0, 1):
            ground_end_m = track_m[[0, -1]][
                (track_m[[0, -1], 2] - plan.site.ground_m(track_m[[0, -1]])).argmin()
            ]
            away_m = track_m[
                distances_m(track_m * (1, 1, 0), ground_end_m * (1, 1, 0)) > 1 + MODEL_ERROR_M
            ]
            if fault := obstacle(plan, track_m) or off_band(plan, away_m):
                raise NoTransitError(f"between network.launch_m and its track, {name} {fault[1]}")


def _staggered(ways: list[_Timed], starts_s: list[Floats], sign: int, least_m: float) -> list[int]:
    """Shift each way in time, in the direction of `sign`, until it meets none that is settled.

    The longest ways are settled first. Their timing matters only near a pad or where they cross,
    since every way avoids the others' stations.
    """
    shifts_s: dict[int, int] = {}
    for place in sorted(range(len(ways)), key=lambda each: -ways[each].ends_s.max()):
        for shift_s in range(0, sign * _MOST_STAGGER_S, sign * _STAGGER_S):
            own_s = starts_s[place] + shift_s
            if not any(
                _meet(ways[place], own_s, ways[k], starts_s[k] + s, least_m)
                for k, s in shifts_s.items()
            ):
                shifts_s[place] = shift_s
                break
        else:
            raise NoTransitError("no timetable was found that keeps the crafts apart on their ways")
    return [shifts_s[place] for place in range(len(ways))]


def _meet(one: _Timed, one_s: Floats, other: _Timed, other_s: Floats, least_m: float) -> bool:
    """Whether the two come too close while both are on their ways."""
    times_s = np.arange(
        max(one_s.min(), other_s.min()),
        min((one_s + one.ends_s).max(), (other_s + other.ends_s).max()),
        STEP_S,
    )
    apart_m = distances_m(one.at(times_s, one_s)[:, :, None], other.at(times_s, other_s)[:, None])
    return bool((apart_m < least_m).any())
