"""Write missions for ground stations: `.waypoints`, QGroundControl's `.plan`, and `.kml`."""

import datetime
import json
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from bonnmotion.autopilots import PX4, AutopilotName, autopilot_named
from bonnmotion.mavlink import Command, Frame, Item
from gpqm.errors import InputError, warn
from gpqm.outputs import write_outputs
from gpqm.plan.missions.following import ON_TRACK_M
from gpqm.plan.missions.mission import Mission, missions_of
from gpqm.plan.plan import Plan

_QUADROTOR = 2
_RELATIVE_ALTITUDE = 1


def write_missions(
    plan: Plan,
    path: str | Path,
    *,
    autopilot: AutopilotName | None = None,
    start: datetime.time | None = None,
) -> list[Path]:
    """Write a mission for each UAV that gpqm flies, in the format that the suffix names.

    They are for `"px4"` if that is `.plan` and otherwise for `"ardupilot"`, unless one is named.
    With `start`, the time of day in UTC of the plan's time 0, each craft takes off by the clock.
    """
    missions = missions_by_path(plan, Path(path), autopilot, start)
    write_outputs(mission_files(missions))
    return list(missions)


def missions_by_path(
    plan: Plan, path: Path, name: AutopilotName | None, start: datetime.time | None = None
) -> dict[Path, Mission]:
    """The first gateway's is `path`, and others add their names to it."""
    if path.suffix.lower() not in WRITERS:
        raise InputError(path, f"a mission's name should end in one of {', '.join(WRITERS)}")
    name = name or ("px4" if path.suffix.lower() == ".plan" else "ardupilot")
    missions = missions_of(plan, autopilot_named(name), path, start)
    for mission in missions:
        for note in _notes(mission):
            warn(path, note)
    return {_path(path, mission): mission for mission in missions}


def mission_files(missions: dict[Path, Mission]) -> dict[Path, bytes]:
    return {path: WRITERS[path.suffix.lower()](each).encode() for path, each in missions.items()}


def _notes(mission: Mission) -> Iterator[str]:
    """What a pilot has to know of a mission that is safe."""
    autopilot, flown = mission.pilot.autopilot, mission.flown
    if flown.off_m > ON_TRACK_M:
        yield (
            f"under {autopilot.title}, {mission.name} may be up to {flown.off_m:.1f} m off its "
            "track. It still keeps clear of everything, but its links will differ from the plan's"
        )
    away_m = math.dist(mission.transits.top_m, flown.start_m)
    if away_m and not mission.transits.take_off_s:
        yield (
            f"the way up beneath {mission.name}'s first waypoint is not clear: place the craft at "
            f"its home, {mission.home[0]:.7f}, {mission.home[1]:.7f}, which is {away_m:.1f} m away"
        )
    steps_m = np.diff([flown.start_m, *(leg.end_m for leg in flown.legs)], axis=0)
    for leg, step_m in zip(flown.legs, steps_m, strict=True):
        direction = step_m / (np.linalg.norm(step_m) + 1e-12)
        unset = leg.speeds._replace(
            climb_m_s=autopilot.climb_m_s, descent_m_s=autopilot.descent_m_s
        )
        if not autopilot.takes_vertical_speeds and unset.along(direction) > leg.speeds.along(
            direction
        ):
            yield (
                f"{mission.name} has a steep leg, where no mission can hold {autopilot.title} to "
                f"the plan's limits: set its MPC_Z_V_AUTO_UP to {leg.speeds.climb_m_s:g}, and "
                f"MPC_Z_V_AUTO_DN to {leg.speeds.descent_m_s:g}"
            )
            return


def _path(path: Path, mission: Mission) -> Path:
    is_first = mission.name == "gateway 0"
    return path if is_first else path.with_stem(f"{path.stem}-{mission.name.replace(' ', '-')}")


def timetable(missions: dict[Path, Mission]) -> str:
    """Tell a team how to start crafts that share a launch site. It is empty if they do not."""
    every = sorted(missions.values(), key=lambda each: each.transits.take_off_s)
    if not every or not (first_s := every[0].transits.take_off_s):
        return ""
    is_by_the_clock = every[0].items[0].command == Command.DELAY
    lines = [
        f"  {each.name} takes off {-each.transits.take_off_s} s before time 0, from "
        f"{each.home[0]:.7f}, {each.home[1]:.7f}."
        for each in every
    ]
    start = (
        "before its take-off, since a craft waits a whole day for a time that has passed"
        if is_by_the_clock
        else f"at the same moment, {-first_s} s before time 0"
    )
    return "\n".join(
        [
            *lines,
            f"Start every mission {start}. Turn off the automatic disarming on the ground.",
            f"A briskly tuned craft runs up to {max(e.transits.early_s for e in every):.0f} "
            "s ahead of the plan, and was checked so.",
        ]
    )


def _waypoints(mission: Mission) -> str:
    """For PX4 the yaw is no number, since 0 would have it turn north and wait for that."""
    home = Item(Command.WAYPOINT, Frame.ABOVE_SEA, (0, 0, 0, 0, *mission.home))
    lines = ["QGC WPL 110"]
    for index, item in enumerate([home, *mission.items]):
        numbers = [f"{value:.8f}" for value in item.params]
        if mission.pilot.autopilot is PX4 and item.frame == Frame.ABOVE_HOME:
            numbers[3] = "nan"
        fields = index, int(index == 0), int(item.frame), int(item.command), *numbers, 1
        lines.append("\t".join(map(str, fields)))
    return "\n".join(lines) + "\n"


def _plan(mission: Mission) -> str:
    items = []
    for number, item in enumerate(mission.items, start=1):
        params: list[float | None] = [round(value, 8) for value in item.params]
        entry = {"type": "SimpleItem", "autoContinue": True, "doJumpId": number}
        entry |= {"command": int(item.command), "frame": int(item.frame), "params": params}
        if item.frame == Frame.ABOVE_HOME:
            params[3] = None  # no yaw is asked for
            entry |= {"Altitude": params[6], "AltitudeMode": _RELATIVE_ALTITUDE}
            entry |= {"AMSLAltAboveTerrain": None}
        items.append(entry)
    speed_m_s = mission.pilot.top_m_s or 1.0
    content = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "gpqm",
        "mission": {
            "version": 2,
            "firmwareType": mission.pilot.autopilot.firmware,
            "vehicleType": _QUADROTOR,
            "cruiseSpeed": speed_m_s,
            "hoverSpeed": speed_m_s,
            "plannedHomePosition": [round(value, 8) for value in mission.home],
            "items": items,
        },
        "geoFence": {"version": 2, "circles": [], "polygons": []},
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(content, indent=1) + "\n"


def _kml(mission: Mission) -> str:
    """A path to look at. It holds no speeds."""
    places = [item.params[4:] for item in mission.items if item.command == Command.WAYPOINT]
    home_m = mission.home[2] * mission.is_over_terrain
    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    placemark = ElementTree.SubElement(ElementTree.SubElement(root, "Document"), "Placemark")
    ElementTree.SubElement(placemark, "name").text = mission.name
    shape = ElementTree.SubElement(placemark, "LineString" if places[1:] else "Point")
    ElementTree.SubElement(shape, "altitudeMode").text = (
        "absolute" if mission.is_over_terrain else "relativeToGround"
    )
    ElementTree.SubElement(shape, "coordinates").text = " ".join(
        f"{longitude:.8f},{latitude:.8f},{height_m + home_m:.3f}"
        for latitude, longitude, height_m in places
    )
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


WRITERS: dict[str, Callable[[Mission], str]] = {
    ".waypoints": _waypoints,
    ".plan": _plan,
    ".kml": _kml,
}
