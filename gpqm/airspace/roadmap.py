"""The way to a point past buildings, hills and no-fly boxes."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from gpqm.airspace.airspace import CLEARANCE_M, Airspace
from gpqm.airspace.breaches import leg_breach_m
from gpqm.arrays import Flags, Floats
from gpqm.models.propagation import distances_m

_GRID = (17, 17, 5)
_HEIGHTS = 21
_FIRST_SECOND = np.zeros(1, np.intp)


class Roadmap:
    """A grid over the flight box, whose neighbours are joined where nothing stands between them."""

    def __init__(self, airspace: Airspace) -> None:
        self._cells = np.indices(_GRID).reshape(3, -1).T
        self._obstacles = replace(
            airspace, uavs_m=np.empty((2, 0, 3)), max_speed_m_s=None, max_climb_m_s=None
        )

    def breach_m(self, from_m: Floats, to_m: Floats) -> Floats:
        """Of the obstacles alone, for legs of shape (k, 3). Either end may be one point."""
        from_m, to_m = np.broadcast_arrays(from_m.reshape(1, -1, 3), to_m.reshape(1, -1, 3))
        return np.asarray(
            leg_breach_m(self._obstacles, _FIRST_SECOND, from_m, to_m, CLEARANCE_M)[0]
        )

    def waypoint_m(self, at_m: Floats, target_m: Floats) -> Floats:
        """The target if the way is clear, or else the point in sight that leads there best."""
        if self._is_clear(at_m, target_m).all():
            return target_m
        low_m, high_m = self._obstacles.box_m[:, 2]
        heights_m = np.linspace(low_m, high_m, _HEIGHTS)[:, None] * (0, 0, 1)
        above_m = [
            self._obstacles.clip(each_m * (1, 1, 0) + heights_m) for each_m in (at_m, target_m)
        ]
        points_m = np.vstack([self._points_m, *above_m, at_m])
        straight_m = distances_m(points_m, target_m)
        left_m = np.where(self._is_clear(points_m, target_m), straight_m, np.inf)
        left_m[: len(self._cells)] = self._by_road_m(left_m[: len(self._cells)])
        here_m = distances_m(points_m, at_m)
        # With no way there, as to a point in a building, it comes as close as it can.
        lengths_m = np.where(
            np.isfinite(left_m) & (here_m > 1e-3), here_m + left_m, 1e9 + straight_m
        )
        return np.asarray(
            points_m[np.where(self._is_clear(at_m, points_m), lengths_m, np.inf).argmin()]
        )

    def _is_clear(self, from_m: Floats, to_m: Floats) -> Flags:
        return np.asarray(self.breach_m(from_m, to_m) == 0)

    def _by_road_m(self, direct_m: Floats) -> Floats:
        """Each point's way to the target, from the ways of those that see it."""
        from scipy.sparse import csr_array  # slow to load
        from scipy.sparse.csgraph import dijkstra

        ones, others, lengths_m = self._roads
        seeing, target = np.flatnonzero(np.isfinite(direct_m)), len(direct_m)
        ends = np.append(ones, seeing), np.append(others, np.full(len(seeing), target))
        graph = csr_array((np.append(lengths_m, direct_m[seeing]) + 1e-9, ends), (target + 1,) * 2)
        return np.asarray(dijkstra(graph, directed=False, indices=np.array([target]))[0, :-1])

    @cached_property
    def _points_m(self) -> Floats:
        return self._obstacles.at_shares(self._cells / np.subtract(_GRID, 1))

    @cached_property
    def _roads(self) -> tuple[Any, Any, Floats]:
        from scipy.spatial import KDTree

        ones, others = KDTree(self._cells).query_pairs(1.8, output_type="ndarray").T
        is_open = self._is_clear(self._points_m[ones], self._points_m[others])
        ones, others = ones[is_open], others[is_open]
        return ones, others, distances_m(self._points_m[ones], self._points_m[others])
