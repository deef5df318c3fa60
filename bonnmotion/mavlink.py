"""A mission's items, in MAVLink's numbers."""

import enum
from dataclasses import dataclass


class Command(enum.IntEnum):
    WAYPOINT = 16
    LOITER_FOR_EVER = 17
    LOITER_TURNS = 18
    LOITER_TIME = 19
    RETURN_HOME = 20
    LAND = 21
    TAKEOFF = 22
    LOITER_TO_HEIGHT = 31
    SPLINE_WAYPOINT = 82
    VTOL_TAKEOFF = 84
    VTOL_LAND = 85
    DELAY = 93
    JUMP = 177
    CHANGE_SPEED = 178
    JUMP_TO_TAG = 601
    VTOL_TRANSITION = 3000


class Frame(enum.IntEnum):
    ABOVE_SEA = 0
    NO_POSITION = 2
    ABOVE_HOME = 3
    ABOVE_SEA_INT = 5
    ABOVE_HOME_INT = 6
    ABOVE_TERRAIN = 10
    ABOVE_TERRAIN_INT = 11


class Speed(enum.IntEnum):
    """The first parameter of CHANGE_SPEED."""

    AIR = 0
    GROUND = 1
    CLIMB = 2
    DESCENT = 3


@dataclass(frozen=True)
class Item:
    """`params` are the command's four, then the latitude, the longitude and the height.

    `number` is what a jump calls the item by, in a mission that was read.
    """

    command: int
    frame: int
    params: tuple[float, ...]
    number: int | None = None
