"""GPX: a node for each track. Its heights are above sea level."""

import math
from pathlib import Path

import numpy as np

from bonnmotion.formats.fixes import track_of_fixes
from bonnmotion.formats.xml import tags
from bonnmotion.numbers import Floats, Row, parse
from bonnmotion.recording import NodeName, Recording
from bonnmotion.tables.times import unix_times_s
from bonnmotion.text import InputError, warn


def read_gpx(path: Path, text: str) -> Recording:
    names: list[str] = []
    tracks: list[list[list[float]]] = []
    inside: list[str] = []
    untimed_lines: list[int] = []
    times: list[Row] = []
    for tag in tags(path, text):
        if tag.attributes is None:
            inside.pop()
        if tag.attributes is not None and inside[1:] == [] and tag.name == "trk":
            names.append("")
            tracks.append([])
        elif tag.attributes is None and inside[1:] == ["trk"] and tag.name == "name":
            names[-1] = tag.text
        elif inside[1:] == ["trk", "trkseg"] and tag.name == "trkpt":
            if tag.attributes is not None:
                tracks[-1].append([math.nan, tag.number("lat"), tag.number("lon"), math.nan])
                if abs(tag.number("lat")) > 90 or abs(tag.number("lon")) > 180:
                    raise InputError(path, "this is no latitude and longitude", tag.line)
            elif math.isnan(tracks[-1][-1][0]):
                untimed_lines.append(tag.line)
                tracks[-1].pop()
        elif tag.attributes is None and inside[1:] == ["trk", "trkseg", "trkpt"]:
            if tag.name == "time":
                # Each point holds the index of its timestamp for now, since all timestamps are
                # parsed at once.
                tracks[-1][-1][0] = len(times)
                times.append(Row(tag.line, [tag.text.strip()]))
            elif tag.name == "ele":
                tracks[-1][-1][3] = parse(path, tag.line, tag.text)
        if tag.attributes is not None:
            inside.append(tag.name)
    found = [(name, np.array(rows)) for name, rows in zip(names, tracks, strict=True) if rows]
    if untimed_lines and not found:
        raise InputError(path, "this point has no time, and nor has any other", untimed_lines[0])
    if untimed_lines:
        cause = f"{len(untimed_lines)} points have no time, and are left out"
        warn(path, f"{cause}; the first is on line {untimed_lines[0]}")
    if not found:
        raise InputError(path, "it has no track: routes and waypoints have no times")
    lines = np.array([each.line for each in times])
    times_s = unix_times_s(path, [each.cells[0] for each in times], lines)
    for _, rows in found:
        rows[:, 0] = times_s[rows[:, 0].astype(int)]
    without_height = sum(int(np.isnan(rows[:, 3]).sum()) for _, rows in found)
    is_flat = without_height == sum(len(rows) for _, rows in found)
    if without_height and not is_flat:
        warn(path, f"{without_height} points have no height, and are left out")
    is_named = len({name for name, _ in found} - {""}) == len(found)
    by_node: dict[NodeName, Floats] = {
        (name if is_named or len(found) == 1 else place): track_of_fixes(
            path, rows[:, : 4 - is_flat]
        )
        for place, (name, rows) in enumerate(found)
    }
    return Recording(path, "GPX", by_node, True, "home" if is_flat else "sea", clock="unix")
