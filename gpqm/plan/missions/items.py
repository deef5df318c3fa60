"""A mission's legs as MAVLink's items."""

from collections.abc import Sequence

import numpy as np

from bonnmotion.geodesy import to_degrees
from bonnmotion.mavlink import Command, Frame, Item, Speed
from bonnmotion.recording import Origin
from gpqm.arrays import Floats
from gpqm.plan.missions.guidance import RADIUS_M, Leg, Speeds
from gpqm.plan.missions.timing import Pilot

_NO_THROTTLE_CHANGE = -1.0
_TRANSFER_M_S = 2.0
# Home, the take-off and the landing, and a waypoint with three speeds for each transfer.
_MOST_ITEMS_AT_THE_ENDS = 13


def transfer_m_s(pilot: Pilot) -> float:
    """The speed from above home to the track's start, and from its end to above the landing."""
    return min(pilot.top_m_s or _TRANSFER_M_S, _TRANSFER_M_S)


def count_items(pilot: Pilot, legs: list[Leg]) -> int:
    return _MOST_ITEMS_AT_THE_ENDS + len(_waypoints(pilot, [(np.zeros(3), 0)] * len(legs), legs))


def items_of(
    pilot: Pilot, origin: Origin, legs: list[Leg], ends_m: Floats, last_hold_s: float
) -> list[Item]:
    """`ends_m` are the point above home, the track's start, and the point above the landing."""
    above_home_m, start_m, above_landing_m = ends_m
    level = Speeds(transfer_m_s(pilot), *(max(each, 0.1) for each in pilot.usual[1:]))
    holds_s = [*(leg.wait_s for leg in legs), last_hold_s]
    stops = list(zip([start_m, *(leg.end_m for leg in legs)], holds_s, strict=True))
    flown: list[Leg | None] = [None, *legs]
    # A hold of a second makes the craft stop, where it would otherwise cut the corner.
    if (above_home_m != start_m).any():
        stops, flown = [(start_m, 1), *stops], [Leg(0, level, start_m, None), *flown]
    if (above_landing_m != stops[-1][0]).any():
        stops.append((above_landing_m, 1))
        flown.append(Leg(0, level, above_landing_m, None))
    points_m = np.array([above_home_m, *(point_m for point_m, _ in stops)])
    first, *places = np.column_stack([to_degrees(points_m[:, :2], origin), points_m[:, 2]])
    on_earth = [(place, hold_s) for place, (_, hold_s) in zip(places, stops, strict=True)]
    return [
        Item(Command.TAKEOFF, Frame.ABOVE_HOME, (0, 0, 0, 0, *first.tolist())),
        *_waypoints(pilot, on_earth, flown),
        Item(Command.LAND, Frame.ABOVE_HOME, (0, 0, 0, 0, *places[-1][:2].tolist(), 0)),
    ]


def _waypoints(
    pilot: Pilot, stops: Sequence[tuple[Floats, float]], legs: Sequence[Leg | None]
) -> list[Item]:
    """Each place with its hold, after the changes of speed that the leg to it needs."""
    items: list[Item] = []
    in_force: dict[Speed, float] = {}
    for (place, hold_s), leg in zip(stops, legs, strict=True):
        wanted = _speeds_m_s(pilot, leg) if leg else {}
        for kind, speed_m_s in wanted.items():
            # The level speed comes last and is repeated, in case an autopilot ignores the kinds.
            if in_force.get(kind) != speed_m_s or (kind == Speed.GROUND and _is_speed(items[-1])):
                params = kind.value, speed_m_s, _NO_THROTTLE_CHANGE, 0, 0, 0, 0
                items.append(Item(Command.CHANGE_SPEED, Frame.NO_POSITION, params))
        in_force = wanted
        reached = hold_s, RADIUS_M, 0, 0, *place.tolist()
        items.append(Item(Command.WAYPOINT, Frame.ABOVE_HOME, reached))
    return items


def _speeds_m_s(pilot: Pilot, leg: Leg) -> dict[Speed, float]:
    vertical = {Speed.CLIMB: leg.speeds.climb_m_s, Speed.DESCENT: leg.speeds.descent_m_s}
    level = {Speed.GROUND: leg.speeds.level_m_s}
    return vertical | level if pilot.autopilot.takes_vertical_speeds else level


def _is_speed(item: Item) -> bool:
    return item.command == Command.CHANGE_SPEED
