"""The weighted one-centre of many snapshots at once: the x that minimises max_i w_i |x - p_i|.

The optimum is fixed by at most four points. Each round adds the point that is worst served to the
current ones, and solves every subset that holds it in closed form. The value rises with each round,
so a few rounds give the exact answer.
"""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from gpqm.arrays import Flags, Floats
from gpqm.models.propagation import distances_m

_TOLERANCE = 1e-10
_MAX_ROUNDS = 100


def worst_cost(x_m: Floats, points_m: Floats, weights: Floats) -> Floats:
    """max_i w_i |x - p_i|, for shapes (..., 3), (..., n, 3) and (..., n)."""
    worst: Floats = (weights * distances_m(x_m[..., None, :], points_m)).max(axis=-1)
    return worst


def one_centre(points_m: Floats, weights: Floats, box_m: Floats) -> Floats:
    """The optimum inside a box, shape (snapshots, 3). The box is two corners."""
    return _on_face(points_m, weights, box_m, {})


def _on_face(points_m: Floats, weights: Floats, box_m: Floats, fixed: dict[int, float]) -> Floats:
    """The problem is convex: an optimum outside the box moves to one of the faces it is behind."""
    flat_m, offsets_m2 = points_m.copy(), np.zeros(weights.shape)
    for axis, value_m in fixed.items():
        offsets_m2 += (points_m[..., axis] - value_m) ** 2
        flat_m[..., axis] = value_m
    free_m = _unbounded(flat_m, offsets_m2, (weights.max(axis=1, keepdims=True) / weights) ** 2)
    best_m: Floats = np.clip(free_m, *box_m)
    for axis in sorted({0, 1, 2} - fixed.keys()):
        for sign, wall_m in zip((-1, 1), box_m[:, axis], strict=True):
            if (rows := np.flatnonzero(sign * (free_m[:, axis] - wall_m) > 1e-9)).size:
                part = points_m[rows], weights[rows]
                tried_m = _on_face(*part, box_m, {**fixed, axis: wall_m})
                better = worst_cost(tried_m, *part) < worst_cost(best_m[rows], *part)
                best_m[rows[better]] = tried_m[better]
    return best_m


def _unbounded(points_m: Floats, offsets_m2: Floats, reach: Floats) -> Floats:
    """Minimise t, where |x - p_i|^2 + offset_i <= t reach_i."""
    centre_m = points_m[:, 0].copy()
    level = offsets_m2[:, 0] / reach[:, 0]
    basis = np.zeros((len(points_m), 4), dtype=np.intp)
    rows = np.arange(len(points_m))
    for size in range(1, _MAX_ROUNDS):
        squares_m2 = distances_m(centre_m[rows, None], points_m[rows]) ** 2 + offsets_m2[rows]
        levels = squares_m2 / reach[rows]
        unserved = levels.max(axis=1) > level[rows] * (1 + _TOLERANCE) + 1e-18
        rows, newcomer = rows[unserved], levels.argmax(axis=1)[unserved]
        if not rows.size:
            break
        members = np.column_stack([newcomer, basis[rows, :size]])
        chosen = rows[:, None], members
        # Snapshots go last, so that each step below works on one contiguous row.
        found_m, found, kept = _best_subset(
            np.ascontiguousarray(points_m[chosen].transpose(1, 2, 0)),
            offsets_m2[chosen].T.copy(),
            reach[chosen].T.copy(),
        )
        risen = found >= level[rows]
        rows = rows[risen]
        centre_m[rows], level[rows] = found_m.T[risen], found[risen]
        basis[rows] = np.take_along_axis(members, kept, axis=1)[risen]
    return centre_m


def _best_subset(
    points_m: Floats, offsets_m2: Floats, reach: Floats
) -> tuple[Floats, Floats, NDArray[np.intp]]:
    """Of the subsets that hold point 0, the one whose own optimum is highest."""
    edges_m = points_m - points_m[0]
    best = offsets_m2[0] / reach[0]
    best_m = np.zeros_like(edges_m[0])
    kept = np.zeros((len(best), 4), dtype=np.intp)
    for count in (1, 2, 3):
        for subset in combinations(range(1, len(points_m)), count):
            with np.errstate(all="ignore"):
                x_m, level, valid = _equalise(edges_m, offsets_m2, reach, subset)
            better = valid & (level > best)
            best, best_m = np.where(better, level, best), np.where(better, x_m, best_m)
            kept[better] = (0, *subset, 0, 0)[:4]
    return points_m[0] + best_m, best, kept


def _equalise(
    edges_m: Floats, offsets_m2: Floats, reach: Floats, subset: tuple[int, ...]
) -> tuple[Floats, Floats, Flags]:
    """The point that serves point 0 and `subset` equally, valid if it lies in their hull.

    Subtracting point 0's equation from the others' leaves e_j . x = b_j - t c_j. In an orthonormal
    frame of the edges that is triangular, and point 0's own equation is then quadratic in t.
    """
    units: list[Floats] = []
    columns: list[list[Floats]] = []
    fixed: list[Floats] = []
    moving: list[Floats] = []
    valid = np.ones(edges_m.shape[-1], dtype=bool)
    for j in subset:
        rest_m, along = edges_m[j], []
        square_m2 = (rest_m**2).sum(axis=0)
        for unit in units:
            along.append((rest_m * unit).sum(axis=0))
            rest_m = rest_m - along[-1] * unit
        length_m = np.sqrt((rest_m**2).sum(axis=0))
        valid &= length_m**2 > 1e-16 * square_m2
        b, c = (square_m2 + offsets_m2[j] - offsets_m2[0]) / 2, (reach[j] - reach[0]) / 2
        fixed.append((b - _dot(along, fixed)) / length_m)
        moving.append((c - _dot(along, moving)) / length_m)
        units.append(rest_m / length_m)
        columns.append([*along, length_m])
    half = _dot(fixed, moving) + reach[0] / 2
    constant = _dot(fixed, fixed) + offsets_m2[0]
    level = constant / (half + np.sqrt(half**2 - _dot(moving, moving) * constant))
    coordinates = [a - level * b for a, b in zip(fixed, moving, strict=True)]
    shares: list[Floats] = []
    for k in reversed(range(len(subset))):
        later = _dot([column[k] for column in columns[k + 1 :]], shares)
        shares.insert(0, (coordinates[k] - later) / columns[k][k])
        valid &= shares[0] >= -1e-9
    return _dot(coordinates, units), level, valid & (np.sum(shares, axis=0) <= 1 + 1e-9)


def _dot(left: list[Floats], right: list[Floats]) -> Floats:
    return sum((a * b for a, b in zip(left, right, strict=True)), np.zeros(1))
