"""SUMO's floating car data as XML: each time step lists its vehicles and persons."""

import math
import re
from array import array
from collections import defaultdict
from pathlib import Path

import numpy as np

from bonnmotion.formats.xml import Tag, tags
from bonnmotion.numbers import Floats
from bonnmotion.recording import Clock, Heights, NodeName, Recording
from bonnmotion.tables.nodes import natural_order
from bonnmotion.text import InputError
from bonnmotion.trace import check_node_count, checked_waypoints

# SUMO copies its options into a comment. With this one, x is the longitude and y the latitude.
_IN_DEGREES = re.compile(r'fcd-output\.geo\s+value="true"')
_NEXT_DAY = re.compile(r'time="\d+:\d+:\d\d:')


def read_fcd(path: Path, text: str) -> Recording:
    is_geographic = bool(_IN_DEGREES.search(text[:100_000]))
    numbers: dict[str, array[float]] = defaultdict(lambda: array("d"))
    kinds: dict[str, str] = {}
    time_s = None
    for tag in tags(path, text):
        if tag.attributes is None:
            continue
        if tag.name == "timestep":
            time_s = _time_s(tag)
        elif tag.name in ("vehicle", "person", "container"):
            if time_s is None or not tag.attributes.get("id"):
                raise InputError(path, f"<{tag.name}> needs an id and a <timestep>", tag.line)
            level = [tag.number(axis) for axis in ("yx" if is_geographic else "xy")]
            if is_geographic and (abs(level[0]) > 90 or abs(level[1]) > 180):
                raise InputError(path, "this is no latitude and longitude", tag.line)
            height_m = tag.number("z") if "z" in tag.attributes else math.nan
            name = tag.attributes["id"]
            if kinds.setdefault(name, tag.name) != tag.name:  # each kind has ids of its own
                name = f"{tag.name} {name}"
            numbers[name].extend([tag.line, time_s, *level, height_m])
    check_node_count(path, len(numbers))
    if not numbers:
        raise InputError(path, "it holds no vehicle and no person")
    rows = {name: np.reshape(numbers[name], (-1, 5)) for name in sorted(numbers, key=natural_order)}
    has_heights = any(np.isfinite(each[:, 4]).any() for each in rows.values())
    is_numbered = all(re.fullmatch(r"0|[1-9][0-9]{0,8}", name) for name in rows)
    tracks: dict[NodeName, Floats] = {
        (int(name) if is_numbered else name): checked_waypoints(
            path, np.nan_to_num(each[:, 1 : 4 + has_heights]), each[:, 0]
        )
        for name, each in rows.items()
    }
    heights_unsaid = is_geographic and has_heights
    heights: Heights = "unsaid" if heights_unsaid else "home"
    # A simulation that runs into a next day keeps the time of day, and did not start at 0 s.
    clock: Clock = "day" if _NEXT_DAY.search(text) else "own"
    return Recording(path, "SUMO FCD", tracks, is_geographic, heights, clock=clock)


def _time_s(tag: Tag) -> float:
    """Seconds, or with SUMO's --human-readable-time, [days:]hours:minutes:seconds."""
    written = (tag.attributes or {}).get("time", "")
    if match := re.fullmatch(r"(?:(\d{1,4}):)?(\d{1,4}):(\d\d):(\d\d(?:\.\d+)?)", written):
        days, hours, minutes, seconds = (float(part or 0) for part in match.groups())
        return 3600 * (24 * days + hours) + 60 * minutes + seconds
    return tag.number("time")
