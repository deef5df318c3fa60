"""How the two open autopilots fly a mission on a multicopter, with their default parameters.

Both take a mission's speed as the horizontal one. docs/missions.md gives the sources.
"""

from dataclasses import dataclass
from typing import Literal

from bonnmotion.text import InputError

AutopilotName = Literal["ardupilot", "px4"]


@dataclass(frozen=True)
class Autopilot:
    """`firmware` is MAVLink's number for it. A speed under `least_speed_m_s` is dropped.

    A waypoint counts as reached within `radius_m` on the level and `height_radius_m` in height.
    With a radius of 0, the craft's own target has to get there.
    """

    title: str
    firmware: int
    least_speed_m_s: float
    takes_vertical_speeds: bool
    climb_m_s: float
    descent_m_s: float
    acceleration_m_s2: float
    jerk_m_s3: float
    radius_m: float
    height_radius_m: float
    holds_whole_seconds: bool


ARDUPILOT = Autopilot(
    title="ArduPilot",
    firmware=3,
    least_speed_m_s=0.2,
    takes_vertical_speeds=True,
    climb_m_s=2.5,
    descent_m_s=1.5,
    acceleration_m_s2=2.5,
    jerk_m_s3=1.0,
    radius_m=0.0,
    height_radius_m=0.0,
    holds_whole_seconds=True,
)
PX4 = Autopilot(
    title="PX4",
    firmware=12,
    least_speed_m_s=0.0,
    takes_vertical_speeds=False,
    climb_m_s=3.0,
    descent_m_s=1.5,
    acceleration_m_s2=3.0,
    jerk_m_s3=4.0,
    radius_m=2.0,
    height_radius_m=0.8,
    holds_whole_seconds=False,
)
AUTOPILOTS: dict[AutopilotName, Autopilot] = {"ardupilot": ARDUPILOT, "px4": PX4}


def autopilot_named(name: AutopilotName) -> Autopilot:
    if name not in AUTOPILOTS:
        raise InputError("autopilot", f"{name!r} is not one of {', '.join(AUTOPILOTS)}")
    return AUTOPILOTS[name]
