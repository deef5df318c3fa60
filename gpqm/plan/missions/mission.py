"""From a plan's hubs to their missions, and the tracks that must not be exported."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bonnmotion.autopilots import Autopilot
from bonnmotion.mavlink import Item
from bonnmotion.recording import Origin
from gpqm.arrays import Floats
from gpqm.errors import InputError
from gpqm.models.propagation import distances_m
from gpqm.plan.missions.guidance import Leg, flown_m
from gpqm.plan.missions.items import items_of
from gpqm.plan.missions.stops import Detail, Stop, stops_of, variations
from gpqm.plan.missions.timing import LEAST_TOP_SPEED_M_S, Pilot, legs_of
from gpqm.plan.plan import Plan

MAX_ITEMS = 500  # what PX4 holds by default, with home among them
LOWEST_M = 2.0
ON_TRACK_M = 2.0
_CLOSE_ENOUGH_M = 1.2
_MEND_ABOVE_M = 1.7
_LEFT_ALONE_S = 3
_MOST_ROUNDS = 24
_MOST_MENDED_STOPS = 1000  # over all rounds, so that a long mission takes no longer
_ROUNDING = 1e-4
# More waypoints follow the track better, but a craft is slow on short legs and sharp turns.
_DETAILS = [
    Detail(*each) for each in ((0.7, 3), (0.4, 1), (0.5, 2), (0.3, 2), (1.0, 4), (1.3, 5), (1.5, 8))
]


@dataclass(frozen=True)
class Mission:
    """Home is on the ground beneath the first waypoint. Heights are above it, and so the origin.

    `off_m` is how far from its hub's track the craft is expected to be, in each snapshot.
    """

    hub: int
    name: str
    pilot: Pilot
    home: Origin
    stops: list[Stop]
    legs: list[Leg]
    items: list[Item]
    off_m: Floats


def missions_of(plan: Plan, autopilot: Autopilot, source: object) -> list[Mission]:
    """One for each gateway and relay that flies. `source` is what an error names."""
    origin, top_m_s, hubs_m = plan.flight.origin, plan.flight.max_speed_m_s, plan.cells.hubs_m
    hubs = range(plan.flight.has_fixed_gateway, len(plan.hub_names))
    lowest_m = hubs_m[:, hubs, 2].min(initial=np.inf)
    needs = {
        "a place on Earth: set network.origin to [latitude, longitude, altitude_m]": not origin,
        "a speed limit: set planner.max_speed_m_s": top_m_s is None,
        f"a speed that can be set: raise planner.max_speed_m_s to {LEAST_TOP_SPEED_M_S:g}": (
            0 < (top_m_s or 0) < LEAST_TOP_SPEED_M_S
        ),
        f"a track that stays {LOWEST_M:g} m up, and this one comes down to {lowest_m:.2f} m: set "
        f"planner.min_altitude_m to {LOWEST_M:g} or more": lowest_m < LOWEST_M - _ROUNDING,
        "a UAV to fly it, and with network.gateway_m the gateway stands still": not hubs,
    }
    if any(needs.values()) or origin is None or top_m_s is None:
        missing = "; and ".join(need for need, is_missing in needs.items() if is_missing)
        raise InputError(source, f"a mission needs {missing}")
    pilot = Pilot(autopilot, top_m_s, plan.flight.max_climb_m_s or np.inf)
    return [_best_mission(plan, hub, pilot, origin, source) for hub in hubs]


def _best_mission(plan: Plan, hub: int, pilot: Pilot, origin: Origin, source: object) -> Mission:
    name, track_m, times_s = plan.hub_names[hub], plan.cells.hubs_m[:, hub], plan.times_s
    speeds_m_s = distances_m(track_m[:-1], track_m[1:]) / np.diff(times_s)
    if speeds_m_s.max(initial=0) > pilot.top_m_s + _ROUNDING:
        cause = f"{name} flies at {speeds_m_s.max():.1f} m/s, above planner.max_speed_m_s"
        raise InputError(source, cause)
    best = _closest(plan, hub, pilot, origin)
    if best is None or best.off_m.max() > ON_TRACK_M:
        as_default = _closest(plan, hub, replace(pilot, is_as_default=True), origin)
        best = as_default if as_default and as_default.off_m.max() <= ON_TRACK_M else best
    if best is None:
        raise InputError(
            source,
            f"{name} needs more items to stay within {ON_TRACK_M:g} m of its track, and an "
            f"autopilot holds {MAX_ITEMS}: raise planner.update_period_s, or plan a shorter flight",
        )
    return best


def _closest(plan: Plan, hub: int, pilot: Pilot, origin: Origin) -> Mission | None:
    """None if it is off its track, and closer ones have too many items."""
    track_m, tried = plan.cells.hubs_m[:, hub], list[Mission]()

    def through(stops: list[Stop]) -> Mission:
        legs = legs_of(pilot, stops)
        home, items = items_of(pilot, origin, track_m[0], legs)
        tracks_m = [flown_m(tuning, track_m[0], legs, plan.times_s) for tuning in pilot.tunings]
        off_m = distances_m(np.array(tracks_m), track_m).max(axis=0)
        return Mission(hub, plan.hub_names[hub], pilot, home, stops, legs, items, off_m)

    for detail in _DETAILS:
        mission = through(stops_of(plan.times_s, track_m, detail, pilot.least_m_s))
        if len(mission.items) < MAX_ITEMS:
            tried.append(mission)
            if mission.off_m.max() <= _CLOSE_ENOUGH_M:
                break
    if not tried:
        return None
    best = min(tried, key=lambda mission: mission.off_m.max())
    if not pilot.autopilot.radius_m:
        best = _mended(best, plan.times_s, track_m, through)
    return best if len(tried) == len(_DETAILS) or best.off_m.max() <= ON_TRACK_M else None


def _mended(
    mission: Mission, times_s: Floats, track_m: Floats, through: Callable[[list[Stop]], Mission]
) -> Mission:
    """ArduPilot is slow to change its speed, so it helps to ask for that earlier or elsewhere.

    This keeps each small change that helps, around the time at which the craft is furthest off.
    """

    def cost(each: Mission) -> float:
        return float(np.sum(each.off_m**4)) if len(each.items) < MAX_ITEMS else np.inf

    open_m = np.ones(len(times_s))
    for _ in range(min(_MOST_ROUNDS, _MOST_MENDED_STOPS // len(mission.stops))):
        worst = int((mission.off_m * open_m).argmax())
        if mission.off_m[worst] * open_m[worst] <= _MEND_ABOVE_M:
            break
        changed = map(through, variations(mission.stops, times_s, track_m, times_s[worst]))
        best = min(changed, key=cost, default=mission)
        if cost(best) < 0.99 * cost(mission):
            mission = best
        else:
            open_m[np.abs(times_s - times_s[worst]) <= _LEFT_ALONE_S] = 0
    return mission
