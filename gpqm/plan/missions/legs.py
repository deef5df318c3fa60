"""Simplify a timed track into few waypoints, with speeds and holds that keep its timing."""

from dataclasses import dataclass, replace

import numpy as np

from gpqm.arrays import Floats

# Holding a position may cost _STILL_M on top of the tolerance, and together they stay under 1 m.
TOLERANCE_M = 0.7
_STILL_M = 0.25


@dataclass(frozen=True)
class Stop:
    """The UAV flies here at `speed_m_s`, climbing at `climb_m_s`, and then waits `hold_s`."""

    position_m: Floats
    speed_m_s: float = 0.0
    climb_m_s: float = 0.0
    hold_s: int = 0


def stops_of(times_s: Floats, track_m: Floats) -> list[Stop]:
    """Whoever obeys them is within 1 m of the track at every moment, not only on its path."""
    kept = _kept(times_s, track_m)
    stops, left_s = [Stop(track_m[0])], float(times_s[0])
    for time_s, position_m in zip(times_s[kept[1:]], track_m[kept[1:]], strict=True):
        last, span_s = stops[-1], float(time_s - left_s)
        step_m = position_m - last.position_m
        length_m = float(np.linalg.norm(step_m))
        if length_m <= _STILL_M:
            # ArduPilot holds for whole seconds. What is left over goes to the next leg.
            stops[-1] = replace(last, hold_s=last.hold_s + int(span_s))
            left_s += int(span_s)
        else:
            stops.append(Stop(position_m, length_m / span_s, float(step_m[2]) / span_s))
            left_s += span_s
    return stops


def _kept(times_s: Floats, track_m: Floats) -> list[int]:
    """Douglas and Peucker's way, with each point measured against the leg at its own time."""
    kept, open_legs = {0, len(times_s) - 1}, [(0, len(times_s) - 1)]
    while open_legs:
        first, last = open_legs.pop()
        if last - first < 2:
            continue
        shares = (times_s[first:last] - times_s[first]) / (times_s[last] - times_s[first])
        straight_m = track_m[first] + shares[:, None] * (track_m[last] - track_m[first])
        errors_m = np.linalg.norm(track_m[first:last] - straight_m, axis=1)
        if errors_m.max() > TOLERANCE_M:
            kept.add(worst := first + int(errors_m.argmax()))
            open_legs += [(first, worst), (worst, last)]
    return sorted(kept)
