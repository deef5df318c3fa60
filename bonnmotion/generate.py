"""Random Waypoint in 3D, as BonnMotion defines it."""

import math

import numpy as np

from bonnmotion.numbers import Floats
from bonnmotion.text import InputError
from bonnmotion.trace import Trace, check_node_count

MAX_WAYPOINTS = 3_000_000
# Slow legs last longer, so the model takes a while to reach its steady state.
_SETTLE_S = 3600.0
DURATION_S = 100.0


def random_waypoint(
    nodes: int,
    *,
    seed: int,
    duration_s: float = DURATION_S,
    venue_m: tuple[float, float, float] = (100.0, 100.0, 20.0),
    speed_m_s: tuple[float, float] = (0.5, 3.0),
    max_pause_s: float = 0.0,
) -> Trace:
    """Each node flies to a uniform point at a uniform speed, pauses, and flies on."""
    check_node_count("Random Waypoint", nodes)
    finite = all(map(math.isfinite, (duration_s, max_pause_s, *venue_m, *speed_m_s)))
    for holds, cause in (
        (finite, "every setting must be finite"),
        (nodes >= 1 and duration_s > 0, "nodes and duration must be above 0"),
        (seed >= 0 and max_pause_s >= 0, "the seed and the pause cannot be negative"),
        (min(venue_m) >= 0 and max(venue_m) > 0, "the venue needs a size, and no negative side"),
        (0 < speed_m_s[0] <= speed_m_s[1], "speeds must satisfy 0 < lowest <= highest"),
    ):
        if not holds:
            raise InputError("Random Waypoint", cause)
    # A leg spans a third of the longest side on average, or more.
    legs = (_SETTLE_S + duration_s) * sum(speed_m_s) / 2 / (max(venue_m) / 3)
    if legs * max(nodes * duration_s / (_SETTLE_S + duration_s), nodes / 30, 1) > MAX_WAYPOINTS:
        raise InputError("Random Waypoint", f"over the limit of {MAX_WAYPOINTS:,} waypoints")
    generators = np.random.default_rng(seed).spawn(nodes)
    waypoints = {
        node: _walk(generator, int(1.1 * legs) + 8, duration_s, venue_m, speed_m_s, max_pause_s)
        for node, generator in enumerate(generators)
    }
    params = dict(zip("xyz", venue_m, strict=True))
    params |= {"duration": duration_s, "randomSeed": seed, "maxpause": max_pause_s}
    params |= {"minspeed": speed_m_s[0], "maxspeed": speed_m_s[1], "ignore": _SETTLE_S}
    return Trace(waypoints, 3, params)


def _walk(
    generator: np.random.Generator,
    legs: int,
    duration_s: float,
    venue_m: tuple[float, float, float],
    speed_m_s: tuple[float, float],
    max_pause_s: float,
) -> Floats:
    rows = np.array([[-_SETTLE_S, *generator.uniform(0, venue_m)]])
    while rows[-1, 0] < duration_s:
        points_m = generator.uniform(0, venue_m, (legs, 3))
        lengths_m = np.linalg.norm(np.diff(points_m, axis=0, prepend=rows[-1:, 1:]), axis=1)
        flights_s = lengths_m / generator.uniform(*speed_m_s, legs)
        spans_s = np.column_stack([flights_s, generator.uniform(0, max_pause_s, legs)]).ravel()
        more = np.column_stack([rows[-1, 0] + spans_s.cumsum(), points_m.repeat(2, axis=0)])
        rows = np.concatenate([rows, more[spans_s > 0]])
    inside_s = rows[(rows[:, 0] > 0) & (rows[:, 0] < duration_s), 0]
    times_s = np.concatenate([[0.0], inside_s, [duration_s]])
    return np.column_stack([times_s, Trace({0: rows}).sample(times_s)[:, 0]])
