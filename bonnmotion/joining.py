"""Make one trace of the recordings in one frame: one clock, and an id for each node."""

from typing import Literal

import numpy as np

from bonnmotion.recording import Clock, NodeName, Origin, Recording
from bonnmotion.text import warn
from bonnmotion.trace import Source, Trace, check_node_count

Start = Literal["common", "own"]
_OWN_START = '--clock own, or `clock = "own"` in the scenario'


def join(
    recordings: list[Recording], origin: Origin | None, start: Start, altitude_m: float
) -> Trace:
    offsets_s, clock = _offsets_s(recordings, start)
    tracks = []
    for recording, offset_s in zip(recordings, offsets_s, strict=True):
        if recording.dimensions < max(each.dimensions for each in recordings):
            warn(recording.path, f"it has no heights, so it flies at {altitude_m:g} m")
        for rows in recording.tracks.values():
            if recording.dimensions == 2:
                rows = np.column_stack([rows, np.full(len(rows), altitude_m)])
            if offset_s:  # a Unix time holds no more than microseconds
                rows[:, 0] = (rows[:, 0] - offset_s).round(6)
                rows = rows[np.append(True, np.diff(rows[:, 0]) > 0)]
            tracks.append(rows)
    check_node_count(recordings[-1].path, len(tracks))
    nodes = _node_names(recordings)
    numbers = [node for node in nodes if isinstance(node, int)]
    is_numbered = len(numbers) == len(nodes)
    return Trace(
        dict(zip(numbers if is_numbered else range(len(nodes)), tracks, strict=True)),
        max(each.dimensions for each in recordings),
        recordings[0].params if len(recordings) == 1 else {},
        {} if is_numbered else {place: str(node) for place, node in enumerate(nodes) if node != ""},
        origin,
        round(offsets_s[0], 6) if len(set(offsets_s)) == 1 else 0.0,
        clock,
        tuple(_source(each) for each in recordings),
    )


def _offsets_s(recordings: list[Recording], start: Start) -> tuple[list[float], Clock]:
    """What each file's clock reads at the trace's time 0, and the clock that they share."""
    firsts_s, lasts_s = zip(*(each.span_s for each in recordings), strict=True)
    clocks, several = {each.clock for each in recordings}, len(recordings) > 1
    clock = recordings[0].clock
    if start == "own":
        return list(firsts_s), "own" if several else clock
    if several and (len(clocks) > 1 or clock == "boot"):
        lost = next(each for each in recordings if each.clock != "unix")
        cause = "it has no date and time to line it up with the others, so each starts at 0 s"
        warn(lost.path, f"{cause}; to accept that, use {_OWN_START}")
        return list(firsts_s), "own"
    if several and clock != "own" and max(firsts_s) > min(lasts_s):
        late = recordings[int(np.argmax(firsts_s))]
        cause = f"it starts {max(firsts_s) - min(lasts_s):g} s after another file has ended"
        warn(late.path, f"{cause}; to start all together, use {_OWN_START}")
    # A simulator's trace starts at 0 s, even where its first row is later. A log's is moved to 0.
    is_simulated = clock == "own" and not any(each.is_geographic for each in recordings)
    return [0.0 if is_simulated else min(firsts_s)] * len(recordings), clock


def _node_names(recordings: list[Recording]) -> list[NodeName]:
    """The files' own, unless they clash or are missing. Then the files' names tell them apart."""
    own = [node for each in recordings for node in each.tracks]
    if len(recordings) == 1 or (len(set(own)) == len(own) and "" not in own):
        return own
    stems = [each.path.name.removesuffix(".gz").rsplit(".", 1)[0] for each in recordings]
    if len(set(stems)) < len(stems):
        stems = [f"{each.path.parent.name}/{each.path.name}" for each in recordings]
    return [
        stem if len(each.tracks) == 1 else f"{stem}/{node}"
        for stem, each in zip(stems, recordings, strict=True)
        for node in each.tracks
    ]


def _source(recording: Recording) -> Source:
    above = {"home": "home", "sea": "sea level", "unsaid": "the ground"}[recording.heights]
    is_placed = recording.is_geographic or recording.home
    heights = f"above {above}" if is_placed else "as written"
    return Source(
        recording.path,
        recording.format,
        recording.columns,
        "none" if recording.dimensions == 2 else heights,
        "degrees" if recording.is_geographic else recording.axes or "enu",
    )
