"""QGroundControl's `.plan` and `.waypoints` missions, read as the track that flies them."""

import json
import re
from pathlib import Path
from typing import Any

from bonnmotion.autopilots import ARDUPILOT, PX4, Autopilot
from bonnmotion.formats.mission_track import Vehicle, fly
from bonnmotion.mavlink import Command, Frame, Item
from bonnmotion.numbers import MAX_MAGNITUDE, parse
from bonnmotion.recording import Recording
from bonnmotion.text import InputError, numbered_lines

# MAVLink's numbers for the types of vehicle.
_PLANE, _VTOLS = 1, range(19, 26)
_LANDING_PATTERNS = {"fwLandingPattern": Command.LAND, "vtolLandingPattern": Command.VTOL_LAND}


def read_waypoints(
    path: Path, text: str, speed_m_s: float | None, autopilot: Autopilot | None
) -> Recording:
    """Each row has an index, a flag, the frame, the command, seven parameters and a flag."""
    items = []
    for number, _, line in numbered_lines(text):
        line = line.replace('"', "").strip()
        if not line.strip(",;") or line.upper().startswith(("QGC", "#")):
            continue
        cells = re.split(
            r"[\s;]+" if re.search(r"\d[\s;]+\d", line) else r"[\s,]+", line.strip(",;")
        )
        if len(cells) != 12:
            raise InputError(path, f"{len(cells)} values, where a mission's row has 12", number)
        index, _, frame, command, *params, _ = (
            0.0 if cell.lower() == "nan" else parse(path, number, cell.replace(",", "."))
            for cell in cells
        )
        items.append(Item(int(command), int(frame), tuple(params), int(index)))
    if not items:
        raise InputError(path, "the mission has no items")
    # Home is written as a first waypoint. QGroundControl's version 120 never has one.
    is_120 = bool(re.match(r"\W*QGC\W+WPL\W+120", text, re.IGNORECASE))
    has_home = items[0].command in (0, Command.WAYPOINT) and not is_120
    is_vtol = any(item.command == Command.VTOL_TAKEOFF for item in items)
    autopilot = autopilot or (PX4 if is_120 else ARDUPILOT)
    vehicle = Vehicle(autopilot, "vtol" if is_vtol else "copter", speed_m_s, speed_m_s)
    home = items[0].params[4:] if has_home else None
    return fly(path, ".waypoints mission", home, items[has_home:], vehicle)


def read_plan(
    path: Path, text: str, speed_m_s: float | None, autopilot: Autopilot | None
) -> Recording:
    try:
        mission = json.loads(text)["mission"]
        items = [item for entry in mission["items"] for item in _simple_items(path, entry)]
        home = _numbers(mission["plannedHomePosition"], 3)
        hover_m_s, cruise_m_s = _numbers([mission.get(k) for k in ("hoverSpeed", "cruiseSpeed")], 2)
        kind = mission.get("vehicleType")
        vehicle = Vehicle(
            autopilot or (PX4 if mission.get("firmwareType") == PX4.firmware else ARDUPILOT),
            "plane" if kind == _PLANE else "vtol" if kind in _VTOLS else "copter",
            speed_m_s or hover_m_s,
            speed_m_s or cruise_m_s,
        )
    except json.JSONDecodeError as error:
        raise InputError(path, f"truncated or damaged JSON: {error.msg}", error.lineno) from None
    except InputError:
        raise
    except KeyError as error:
        raise InputError(path, f"the mission lacks {error}") from None
    except (TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(path, f"the mission is malformed: {error!s:.80}") from None
    return fly(path, ".plan mission", home, items, vehicle)


def _simple_items(path: Path, entry: dict[str, Any]) -> list[Item]:
    if entry.get("type") != "ComplexItem":
        params = _numbers([*entry["params"], *entry.get("coordinate", [])], 7)
        return [Item(int(entry["command"]), int(entry["frame"]), params, entry.get("doJumpId"))]
    if landing := _LANDING_PATTERNS.get(str(entry.get("complexItemType"))):
        frame = Frame.ABOVE_HOME if entry.get("altitudesAreRelative", True) else Frame.ABOVE_SEA
        approach = entry.get("landingApproachCoordinate") or entry["loiterCoordinate"]
        return [
            Item(command, frame, (0, 0, 0, 0, *_numbers(place, 3)))
            for command, place in ((Command.WAYPOINT, approach), (landing, entry["landCoordinate"]))
        ]
    if "TransectStyleComplexItem" not in entry:  # a survey lists its waypoints, others do not
        kind = str(entry.get("complexItemType"))[:40]
        raise InputError(path, f"the pattern {kind!r} lists no waypoints: save it as .waypoints")
    inner = entry["TransectStyleComplexItem"]["Items"]
    return [item for each in inner for item in _simple_items(path, each)]


def _numbers(given: list[Any], count: int) -> tuple[float, ...]:
    values = tuple(float(each or 0) for each in given)
    if len(values) != count or not all(abs(value) <= MAX_MAGNITUDE for value in values):
        raise ValueError(f"{given} should be {count} numbers")
    return values
