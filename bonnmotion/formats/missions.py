"""QGroundControl's `.plan` and `.waypoints` missions, read as the track that flies them."""

import json
import re
from pathlib import Path
from typing import Any

from bonnmotion.formats.mission_track import fly
from bonnmotion.mavlink import Item
from bonnmotion.numbers import MAX_MAGNITUDE, parse
from bonnmotion.recording import Recording
from bonnmotion.text import InputError, numbered_lines

_FIXED_WING = 1


def read_waypoints(path: Path, text: str, speed_m_s: float | None) -> Recording:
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
        _, _, frame, command, *params, _ = (
            0.0 if cell.lower() == "nan" else parse(path, number, cell.replace(",", "."))
            for cell in cells
        )
        items.append(Item(int(command), int(frame), tuple(params)))
    if not items:
        raise InputError(path, "the mission has no items")
    return fly(path, ".waypoints mission", items[0].params[4:], items[1:], speed_m_s)


def read_plan(path: Path, text: str, speed_m_s: float | None) -> Recording:
    try:
        mission = json.loads(text)["mission"]
        items = [item for entry in mission["items"] for item in _simple_items(path, entry)]
        home = _numbers(mission["plannedHomePosition"], 3)
        key = "cruiseSpeed" if mission.get("vehicleType") == _FIXED_WING else "hoverSpeed"
        (planned_m_s,) = _numbers([mission.get(key)], 1)
    except json.JSONDecodeError as error:
        raise InputError(path, f"truncated or damaged JSON: {error.msg}", error.lineno) from None
    except InputError:
        raise
    except KeyError as error:
        raise InputError(path, f"the mission lacks {error}") from None
    except (TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(path, f"the mission is malformed: {error!s:.80}") from None
    return fly(path, ".plan mission", home, items, speed_m_s or planned_m_s)


def _simple_items(path: Path, entry: dict[str, Any]) -> list[Item]:
    if entry.get("type") != "ComplexItem":
        params = _numbers([*entry["params"], *entry.get("coordinate", [])], 7)
        return [Item(int(entry["command"]), int(entry["frame"]), params)]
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
