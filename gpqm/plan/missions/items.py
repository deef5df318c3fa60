"""A mission's legs as MAVLink's items."""

import datetime
from collections.abc import Sequence

import numpy as np

from bonnmotion.geodesy import to_degrees
from bonnmotion.mavlink import Command, Frame, Item, Speed
from bonnmotion.recording import Origin
from gpqm.arrays import Floats
from gpqm.plan.missions.guidance import RADIUS_M, Leg
from gpqm.plan.missions.timing import Pilot

_NO_THROTTLE_CHANGE = -1.0
# Home, the delay, the take-off and the landing, and a waypoint with three speeds for each transfer.
_MOST_ITEMS_AT_THE_ENDS = 13
_BY_THE_CLOCK, _NO_TIME = -1, -1


def count_items(pilot: Pilot, legs: list[Leg]) -> int:
    return _MOST_ITEMS_AT_THE_ENDS + len(_waypoints(pilot, [(np.zeros(3), 0)] * len(legs), legs))


def delay_item(seconds: int = 0, until: datetime.time | None = None) -> Item:
    """Return the item that waits on the ground: for some seconds, or until a time of day in UTC."""
    params = (
        (_BY_THE_CLOCK, until.hour, until.minute, until.second)
        if until
        else (seconds, *[_NO_TIME] * 3)
    )
    return Item(Command.DELAY, Frame.NO_POSITION, (*params, 0, 0, 0))


def items_of(
    pilot: Pilot,
    origin: Origin,
    ground_m: Floats,
    top_m: Floats,
    legs: list[Leg],
    last_hold_s: float,
) -> list[Item]:
    """Return the items from the take-off to `top_m`, along the legs, to the landing.

    `ground_m` holds home and the point of landing. Every height is above home, which both
    autopilots take alike. A height above the terrain would depend on the craft's own map.
    """
    points_m = np.array([top_m, *(leg.end_m for leg in legs), ground_m[1]])
    *places, landing = np.column_stack(
        [to_degrees(points_m[:, :2], origin), points_m[:, 2] - ground_m[0, 2]]
    )
    holds_s = [*(leg.wait_s for leg in legs), last_hold_s]
    return [
        Item(Command.TAKEOFF, Frame.ABOVE_HOME, (0, 0, 0, 0, *places[0].tolist())),
        *_waypoints(pilot, [*zip(places, holds_s, strict=True)], [None, *legs]),
        Item(Command.LAND, Frame.ABOVE_HOME, (0, 0, 0, 0, *landing.tolist())),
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
