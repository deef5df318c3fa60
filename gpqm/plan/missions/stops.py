"""Simplify a timed track into few stops, each with the times at which to reach and leave it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gpqm.arrays import Floats

_STILL_M = 0.25
_OFF_IN_A_STEP_M = 0.7


@dataclass(frozen=True)
class Stop:
    """With `is_step`, the way here is flown at the least speed, and holds keep the time."""

    position_m: Floats
    reach_s: float
    leave_s: float
    is_step: bool = False


class Detail(NamedTuple):
    """Legs are split until they are within the tolerance, but into none that is any shorter."""

    tolerance_m: float
    shortest_s: float


def stops_of(
    times_s: Floats, track_m: Floats, detail: Detail, least_m_s: Callable[[Floats], float]
) -> list[Stop]:
    """`least_m_s` gives the least speed that can be flown in a direction."""
    kept = _kept(times_s, track_m, detail)
    stops = [Stop(track_m[0], 0, times_s[0])]
    for start_s, end_s, end_m in zip(
        times_s[kept], times_s[kept[1:]], track_m[kept[1:]], strict=False
    ):
        start_m = stops[-1].position_m
        if (length_m := float(np.linalg.norm(end_m - start_m))) <= _STILL_M:
            stops[-1] = replace(stops[-1], leave_s=end_s)
        elif length_m / (end_s - start_s) >= (least := least_m_s((end_m - start_m) / length_m)):
            stops.append(Stop(end_m, end_s, end_s))
        else:
            for leave_s, step in _steps(start_m, end_m, start_s, end_s, least):
                stops[-1:] = replace(stops[-1], leave_s=leave_s), step
    return stops


def _steps(
    start_m: Floats, end_m: Floats, start_s: float, end_s: float, speed_m_s: float
) -> Iterator[tuple[float, Stop]]:
    """A leg that is too slow to fly, as steps that each start behind the track and end ahead.

    Each comes with the time at which it starts.
    """
    length_m = float(np.linalg.norm(end_m - start_m))
    idle_share = 1 - length_m / (end_s - start_s) / speed_m_s
    count = math.ceil(length_m * idle_share / (2 * _OFF_IN_A_STEP_M))
    span_s = (end_s - start_s) / count
    for step in range(1, count + 1):
        due_s, idle_s = start_s + step * span_s, span_s * idle_share / 2
        position_m = start_m + step / count * (end_m - start_m)
        yield due_s - span_s + idle_s, Stop(position_m, due_s - idle_s, due_s, is_step=True)


def _kept(times_s: Floats, track_m: Floats, detail: Detail) -> list[int]:
    """Douglas and Peucker's way, with each point measured against the leg at its own time."""
    kept, open_legs = {0, len(times_s) - 1}, [(0, len(times_s) - 1)]
    while open_legs:
        first, last = open_legs.pop()
        if last - first < 2:
            continue
        shares = (times_s[first:last] - times_s[first]) / (times_s[last] - times_s[first])
        straight_m = track_m[first] + shares[:, None] * (track_m[last] - track_m[first])
        errors_m = np.linalg.norm(track_m[first:last] - straight_m, axis=1)
        inner_s = np.minimum(
            times_s[first:last] - times_s[first], times_s[last] - times_s[first:last]
        )
        may_split = inner_s >= detail.shortest_s
        if errors_m.max() > detail.tolerance_m and may_split.any():
            kept.add(worst := first + int(np.where(may_split, errors_m, -1).argmax()))
            open_legs += [(first, worst), (worst, last)]
    return sorted(kept)


def variations(
    stops: list[Stop], times_s: Floats, track_m: Floats, around_s: float
) -> Iterator[list[Stop]]:
    """With one change near this time: a stop is added, dropped, moved, or due a little off time."""

    def on_track(time_s: float) -> Stop:
        position_m = np.array([np.interp(time_s, times_s, axis_m) for axis_m in track_m.T])
        return Stop(position_m, time_s, time_s)

    following = max(sum(stop.reach_s < around_s for stop in stops), 1)
    for place in range(max(following - 2, 1), min(following + 1, len(stops))):
        before, stop, head, tail = stops[place - 1], stops[place], stops[:place], stops[place + 1 :]
        if stop.reach_s - before.leave_s >= 2:
            yield [*head, on_track((before.leave_s + stop.reach_s) / 2), stop, *tail]
        if not tail or stop.leave_s > stop.reach_s:
            continue
        yield [*head, *tail]
        for time_s in stop.reach_s + np.array([-1.5, -0.5, 0.5, 1.5]):
            if before.leave_s < time_s < tail[0].reach_s:
                yield [*head, on_track(time_s), *tail]
                yield [*head, replace(stop, reach_s=time_s, leave_s=time_s), *tail]
