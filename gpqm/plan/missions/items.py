"""From a hub's track to a mission's items, and the tracks that must not be exported."""

from dataclasses import dataclass

import numpy as np

from bonnmotion.geodesy import to_degrees
from bonnmotion.mavlink import Command, Frame, Item, Speed
from bonnmotion.recording import Origin
from gpqm.arrays import Floats
from gpqm.errors import InputError
from gpqm.models.propagation import distances_m
from gpqm.plan.missions.legs import Stop, stops_of
from gpqm.plan.plan import Plan

MAX_ITEMS = 500  # what PX4 holds by default, with home among them
LOWEST_M = 2.0
_ROUNDING = 1e-4
# Autopilots fly up and down at their own, lower speeds unless they are told otherwise.
_GENTLE_CLIMB_M_S = 1.0
_NO_THROTTLE_CHANGE = -1.0


@dataclass(frozen=True)
class Mission:
    """Home is on the ground beneath the first waypoint. Heights are above it, and so the origin."""

    name: str
    home: Origin
    items: list[Item]
    top_speed_m_s: float


def missions_of(plan: Plan, source: object) -> list[Mission]:
    """One for each gateway and relay that flies. `source` is what an error names."""
    origin, top_m_s = plan.flight.origin, plan.flight.max_speed_m_s
    cells = plan.cells
    hubs = range(plan.flight.has_fixed_gateway, len(plan.hub_names))
    lowest_m = cells.hubs_m[:, hubs, 2].min(initial=np.inf)
    needs = {
        "a place on Earth: set network.origin to [latitude, longitude, altitude_m]": not origin,
        "a speed limit: set planner.max_speed_m_s": top_m_s is None,
        f"a track that stays {LOWEST_M:g} m up, and this one comes down to {lowest_m:.2f} m: set "
        f"planner.min_altitude_m to {LOWEST_M:g} or more": lowest_m < LOWEST_M - _ROUNDING,
        "a UAV to fly it, and with network.gateway_m the gateway stands still": not hubs,
    }
    if any(needs.values()) or origin is None or top_m_s is None:
        missing = "; and ".join(need for need, is_missing in needs.items() if is_missing)
        raise InputError(source, f"a mission needs {missing}")
    missions = []
    for hub in hubs:
        name, track_m = plan.hub_names[hub], cells.hubs_m[:, hub]
        speeds_m_s = distances_m(track_m[:-1], track_m[1:]) / np.diff(plan.times_s)
        if speeds_m_s.max(initial=0) > top_m_s + _ROUNDING:
            cause = f"{name} flies at {speeds_m_s.max():.1f} m/s, above planner.max_speed_m_s"
            raise InputError(source, cause)
        missions.append(_mission(name, plan.times_s, track_m, origin, top_m_s))
        if (count := len(missions[-1].items) + 1) > MAX_ITEMS:
            raise InputError(
                source,
                f"{name} needs {count} items to stay within 1 m of its track, and an autopilot "
                f"holds {MAX_ITEMS}: raise planner.update_period_s, or plan a shorter flight",
            )
    return missions


def _mission(
    name: str, times_s: Floats, track_m: Floats, origin: Origin, top_m_s: float
) -> Mission:
    stops = stops_of(times_s, track_m)
    degrees = to_degrees(np.array([stop.position_m[:2] for stop in stops]), origin).tolist()
    latitude, longitude = degrees[0]
    start = latitude, longitude, float(track_m[0, 2])
    items = [Item(Command.TAKEOFF, Frame.ABOVE_HOME, (0, 0, 0, 0, *start))]
    in_force: dict[Speed, float] = {}
    for stop, place in zip(stops, degrees, strict=True):
        for kind, speed_m_s in _speeds_m_s(stop, in_force, top_m_s).items():
            if in_force.get(kind) != speed_m_s:
                in_force[kind] = speed_m_s
                params = kind.value, speed_m_s, _NO_THROTTLE_CHANGE, 0, 0, 0, 0
                items.append(Item(Command.CHANGE_SPEED, Frame.NO_POSITION, params))
        where = *place, float(stop.position_m[2])
        items.append(Item(Command.WAYPOINT, Frame.ABOVE_HOME, (stop.hold_s, 0, 0, 0, *where)))
    return Mission(name, (latitude, longitude, origin[2]), items, top_m_s)


def _speeds_m_s(stop: Stop, in_force: dict[Speed, float], top_m_s: float) -> dict[Speed, float]:
    """The speed along the leg comes last, and before it a vertical limit that must not bind."""
    if not stop.speed_m_s:
        return {}
    vertical = Speed.CLIMB if stop.climb_m_s > 0 else Speed.DESCENT
    along = {Speed.GROUND: round(min(stop.speed_m_s, top_m_s), 6)}
    if abs(stop.climb_m_s) <= in_force.get(vertical, _GENTLE_CLIMB_M_S):
        return along
    in_force.pop(Speed.GROUND, None)
    return {vertical: round(abs(stop.climb_m_s), 6)} | along
