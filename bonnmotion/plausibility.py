"""What a trace shows that no flight would, since its units or axes are then likely wrong."""

from collections.abc import Sequence

import numpy as np

from bonnmotion.trace import Trace

_TOP_SPEED_M_S = 100.0
# A barometer drifts by a few metres, and the ground is not level.
_UNDERGROUND_M = -3.0
_MAP_COLUMNS = "--columns, or `columns` in the scenario"


def oddities(trace: Trace, nodes: Sequence[int] | None = None, lift_m: float = 0.0) -> list[str]:
    """A sentence for each. `lift_m` will be added to all heights."""
    chosen = Trace({node: trace.waypoints[node] for node in nodes or trace.waypoints})
    low_m, high_m = chosen.bounds_m + np.array([0, 0, lift_m])
    said, is_table = [], any(source.columns for source in trace.sources)
    speeds_m_s = {node: _top_speed_m_s(chosen, node) for node in chosen.waypoints}
    fastest = max(speeds_m_s, key=speeds_m_s.__getitem__)
    if speeds_m_s[fastest] > _TOP_SPEED_M_S:
        said.append(
            f"node {trace.names.get(fastest, fastest)} moves at {speeds_m_s[fastest]:,.0f} m/s, a "
            "speed that no drone flies: check the units"
            + f", and give them with {_MAP_COLUMNS}"
            * is_table
        )
    points_down = low_m[2] < -1 and high_m[2] < -low_m[2] / 5
    if points_down and all(source.axes == "enu" for source in trace.sources):
        said.append(
            f"it flies underground, down to z = {low_m[2]:g} m, so z seems to point down. If the "
            'axes are north, east, down, use --axes ned, or `axes = "ned"` in the scenario'
        )
    elif low_m[2] < _UNDERGROUND_M:
        said.append(f"it flies underground, down to z = {low_m[2]:g} m: check origin and shift_m")
    spans_m, furthest_m = (high_m - low_m)[:2], np.abs(high_m[:2])
    is_speck = 0 < spans_m.max() < 0.05 and furthest_m.max() <= 180 and furthest_m.min() > 0.5
    if is_speck and not any(source.axes == "degrees" for source in trace.sources):
        advice = f"map them as lat and lon with {_MAP_COLUMNS}" if is_table else "export metres"
        said.append(
            f"all of it lies within {spans_m.max():.2g} m. If x and y are degrees, {advice}"
        )
    return said


def _top_speed_m_s(trace: Trace, node: int) -> float:
    """Over a second or so, since a log's single fixes jump about."""
    rows = trace.waypoints[node]
    if len(rows) < 2:
        return 0.0
    firsts = np.flatnonzero(np.diff(np.floor(rows[:, 0]), prepend=-np.inf))
    steps = np.diff(rows[np.append(firsts, len(rows) - 1)], axis=0)
    return float((np.linalg.norm(steps[:, 1:], axis=1) / np.maximum(steps[:, 0], 0.1)).max())
