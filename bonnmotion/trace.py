"""A trace: each node's waypoints, between which it flies straight."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from bonnmotion.numbers import Floats
from bonnmotion.recording import Clock, Origin
from bonnmotion.text import InputError

MAX_NODES = 100_000
_SAME_PLACE_M = 1e-6


@dataclass(frozen=True)
class Source:
    """How a file was read. `columns` gives each role's column and unit, if it is a table."""

    path: Path
    format: str
    columns: Mapping[str, str]
    heights: str
    axes: str


@dataclass(frozen=True)
class Trace:
    """`waypoints` maps a node's id to rows of (time_s, x_m, y_m, z_m), in rising time.

    `dimensions` is 2 if the file gave no heights, and `params` is its `.params` file. `names`
    holds those of the nodes that have one. `origin` is the latitude, longitude and altitude of
    (0, 0, 0), if known. At time 0 the files' `clock` read `start_s`. `height_doubt` says why the
    heights above the ground are a guess, if they are.
    """

    waypoints: Mapping[int, Floats]
    dimensions: int = 3
    params: Mapping[str, float] = field(default_factory=dict)
    names: Mapping[int, str] = field(default_factory=dict)
    origin: Origin | None = None
    start_s: float = 0.0
    clock: Clock = "own"
    sources: tuple[Source, ...] = ()
    height_doubt: str = ""

    @property
    def duration_s(self) -> float:
        last_s = max(float(rows[-1, 0]) for rows in self.waypoints.values())
        return self.params.get("duration", last_s)

    @property
    def bounds_m(self) -> Floats:
        """The lowest and the highest corner, shape (2, 3)."""
        # numpy is far quicker along a row than down the columns of a long track.
        tracks_m = (np.ascontiguousarray(rows[:, 1:].T) for rows in self.waypoints.values())
        corners_m = np.array([[each.min(axis=1), each.max(axis=1)] for each in tracks_m])
        return np.array([corners_m[:, 0].min(axis=0), corners_m[:, 1].max(axis=0)])

    def sample(self, times_s: ArrayLike, nodes: Sequence[int] | None = None) -> Floats:
        """Positions in metres, shape (times, nodes, 3). A node waits at its first and last."""
        times = np.atleast_1d(np.asarray(times_s, dtype=float))
        chosen = list(self.waypoints) if nodes is None else nodes
        positions_m = np.empty((len(times), len(chosen), 3))
        for index, node in enumerate(chosen):
            rows = self.waypoints[node]
            for axis in range(3):
                positions_m[:, index, axis] = np.interp(times, rows[:, 0], rows[:, axis + 1])
        return positions_m

    def legs(self) -> tuple[Floats, Floats]:
        """The length in metres and the duration in seconds of every leg, pauses included."""
        tracks = self.waypoints.values()
        lengths_m = [np.linalg.norm(np.diff(rows[:, 1:], axis=0), axis=1) for rows in tracks]
        return np.concatenate(lengths_m), np.concatenate([np.diff(rows[:, 0]) for rows in tracks])


def checked_waypoints(path: Path, rows: Floats, lines: ArrayLike) -> Floats:
    """One node's rows of (time, x, y[, z]) without repeats. `lines` says where each stands."""
    if (np.diff(rows[:, 0]) > 0).all():
        return rows
    steps = np.diff(rows, axis=0)
    moved = np.abs(steps[:, 1:]).max(axis=1, initial=0) > _SAME_PLACE_M
    for index in np.flatnonzero((steps[:, 0] < 0) | ((steps[:, 0] == 0) & moved))[:1]:
        before_s, time_s = rows[index : index + 2, 0]
        cause = (
            f"two positions at one time ({time_s:g} s)"
            if time_s == before_s
            else f"time goes back from {before_s:g} to {time_s:g} s"
        )
        raise InputError(path, cause, int(np.broadcast_to(lines, len(rows))[index + 1]))
    return np.compress(np.append(True, steps[:, 0] > 0), rows, axis=0)


def check_node_count(source: object, nodes: int) -> None:
    if nodes > MAX_NODES:
        raise InputError(source, f"over the limit of {MAX_NODES:,} nodes")
