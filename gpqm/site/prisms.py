"""From footprints to the solids that a wave meets. Between houses that touch, it finds no gap."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from gpqm.arrays import Floats, Ints

_MOST_JOINED_CORNERS = 256  # or a block of a thousand heights would take a thousand outlines


class Prisms(NamedTuple):
    """Sorted by their middles from west to east. Each lies within its radius of its middle.

    Prism k has the corners from `firsts[k]` up to `firsts[k + 1]`. A wall runs from each corner to
    its `following` one, and `preceding` leads back. `widest_m` is the greatest radius.
    """

    heights_m: Floats
    bases_m: Floats
    middles_x_m: Floats
    middles_y_m: Floats
    radii_m: Floats
    firsts: Ints
    corners_m: Floats
    following: Ints
    preceding: Ints
    widest_m: float


def prisms_of(buildings: Sequence[tuple[Any, float, float]]) -> Prisms:
    """A building is its rings and the z of its roof and underside. A raised one stays apart."""
    by_height = [
        (shapely.make_valid(shapely.Polygon(rings[0], rings[1:])), height_m, base_m)
        for rings, height_m, base_m in sorted(buildings, key=lambda each: -each[1])
    ]
    standing = [each for each in by_height if each[2] == -np.inf]
    joined = _joined(np.array([each[0] for each in standing], object), [e[1] for e in standing])
    solids = [(*each, -np.inf) for each in joined] + [
        each for each in by_height if each[2] > -np.inf
    ]
    solids.sort(key=lambda solid: solid[0].bounds[0] + solid[0].bounds[2])
    low_m, high_m = shapely.bounds([shape for shape, *_ in solids]).reshape(-1, 2, 2).swapaxes(0, 1)
    rings_m: list[Floats] = [np.empty((0, 2))]
    firsts, following = [0], list[int]()
    for shape, *_ in solids:
        for ring in shapely.get_rings(shapely.get_parts(shape)):
            rings_m.append(shapely.get_coordinates(ring)[:-1])
            first = len(following)
            following += [*range(first + 1, first + len(rings_m[-1])), first]
        firsts.append(len(following))
    middles_x_m, middles_y_m = ((low_m + high_m) / 2).T.copy()
    radii_m = np.linalg.norm(high_m - low_m, axis=1) / 2
    return Prisms(
        heights_m=np.array([height_m for _, height_m, _ in solids], dtype=float),
        bases_m=np.array([base_m for *_, base_m in solids], dtype=float),
        middles_x_m=middles_x_m,
        middles_y_m=middles_y_m,
        radii_m=radii_m,
        widest_m=float(radii_m.max()),
        firsts=np.array(firsts, np.int64),
        corners_m=np.concatenate(rings_m),
        following=np.array(following, np.int64),
        preceding=np.argsort(following).astype(np.int64),
    )


def _joined(shapes: Any, heights_m: list[float]) -> list[tuple[Any, float]]:
    """From the tallest down, a building's solid takes in all that it touches, up to its height."""
    neighbours: list[list[int]] = [[] for _ in shapes]
    for lower, taller in shapely.STRtree(shapes).query(shapes, "intersects").T.tolist():
        if taller < lower:
            neighbours[lower].append(taller)
    solids, members, newest_with = dict[int, Any](), dict[int, list[int]](), dict[int, int]()
    for building, shape in enumerate(shapes):
        touched = sorted({newest_with[each] for each in neighbours[building]})
        parts = [solids[each] for each in touched]
        if sum(map(shapely.get_num_coordinates, parts)) > _MOST_JOINED_CORNERS:
            touched = parts = []
        solids[building] = shapely.union_all([shape, *parts]).simplify(1e-6) if parts else shape
        members[building] = [building, *(each for old in touched for each in members.pop(old))]
        newest_with |= dict.fromkeys(members[building], building)
        for old in touched:
            if heights_m[old] == heights_m[building]:
                del solids[old]
    return [(shape, heights_m[building]) for building, shape in solids.items()]
