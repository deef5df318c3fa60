"""Write missions for ground stations: `.waypoints`, QGroundControl's `.plan`, and `.kml`."""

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
    plan: Plan, path: str | Path, *, autopilot: AutopilotName | None = None
) -> list[Path]:
    """Write a mission for each gateway and relay, in the format that the suffix names.

    They are for `"px4"` if that is `.plan` and otherwise for `"ardupilot"`, unless one is named.
    """
    missions = missions_by_path(plan, Path(path), autopilot)
    write_outputs(mission_files(missions))
    return list(missions)


def missions_by_path(plan: Plan, path: Path, name: AutopilotName | None) -> dict[Path, Mission]:
    """The first gateway's is `path`, and others add their names to it."""
    if path.suffix.lower() not in WRITERS:
        raise InputError(path, f"a mission's name should end in one of {', '.join(WRITERS)}")
    name = name or ("px4" if path.suffix.lower() == ".plan" else "ardupilot")
    missions = missions_of(plan, autopilot_named(name), path)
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
    if away_m := math.dist(*mission.ends_m[:2]):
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
    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    placemark = ElementTree.SubElement(ElementTree.SubElement(root, "Document"), "Placemark")
    ElementTree.SubElement(placemark, "name").text = mission.name
    shape = ElementTree.SubElement(placemark, "LineString" if places[1:] else "Point")
    ElementTree.SubElement(shape, "altitudeMode").text = "relativeToGround"
    ElementTree.SubElement(shape, "coordinates").text = " ".join(
        f"{longitude:.8f},{latitude:.8f},{height_m:.3f}" for latitude, longitude, height_m in places
    )
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


WRITERS: dict[str, Callable[[Mission], str]] = {
    ".waypoints": _waypoints,
    ".plan": _plan,
    ".kml": _kml,
}
