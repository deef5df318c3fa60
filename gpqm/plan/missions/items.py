"""A mission's legs as MAVLink's items."""

import numpy as np

from bonnmotion.geodesy import to_degrees
from bonnmotion.mavlink import Command, Frame, Item, Speed
from bonnmotion.recording import Origin
from gpqm.arrays import Floats
from gpqm.plan.missions.guidance import RADIUS_M, Leg
from gpqm.plan.missions.timing import Pilot

_NO_THROTTLE_CHANGE = -1.0


def items_of(
    pilot: Pilot, origin: Origin, start_m: Floats, legs: list[Leg]
) -> tuple[Origin, list[Item]]:
    """With home, which is beneath the start."""
    points_m = np.array([start_m, *(leg.end_m for leg in legs)])
    places = np.column_stack([to_degrees(points_m[:, :2], origin), points_m[:, 2]]).tolist()
    holds_s = [*(leg.wait_s for leg in legs), 0]
    items = [Item(Command.TAKEOFF, Frame.ABOVE_HOME, (0, 0, 0, 0, *places[0]))]
    in_force: dict[Speed, float] = {}
    for place, hold_s, leg in zip(places, holds_s, [None, *legs], strict=True):
        wanted = _speeds_m_s(pilot, leg) if leg else {}
        for kind, speed_m_s in wanted.items():
            # The level speed comes last and is repeated, in case an autopilot ignores the kinds.
            if in_force.get(kind) != speed_m_s or (kind == Speed.GROUND and _is_speed(items[-1])):
                params = kind.value, speed_m_s, _NO_THROTTLE_CHANGE, 0, 0, 0, 0
                items.append(Item(Command.CHANGE_SPEED, Frame.NO_POSITION, params))
        in_force = wanted
        items.append(Item(Command.WAYPOINT, Frame.ABOVE_HOME, (hold_s, RADIUS_M, 0, 0, *place)))
    return (places[0][0], places[0][1], origin[2]), items


def _speeds_m_s(pilot: Pilot, leg: Leg) -> dict[Speed, float]:
    vertical = {Speed.CLIMB: leg.speeds.climb_m_s, Speed.DESCENT: leg.speeds.descent_m_s}
    level = {Speed.GROUND: leg.speeds.level_m_s}
    return vertical | level if pilot.autopilot.takes_vertical_speeds else level


def _is_speed(item: Item) -> bool:
    return item.command == Command.CHANGE_SPEED
