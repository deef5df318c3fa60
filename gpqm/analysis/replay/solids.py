"""The terrain, the buildings and the no-fly boxes, as plotly's meshes."""

from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from gpqm.analysis.figures.style import COLOURS
from gpqm.arrays import Floats, rounded
from gpqm.plan.plan import Plan

_MOST_CORNERS = 3000  # of the tallest buildings in view, so that the page stays small
_GROUND_POINTS = 50
Corner = tuple[float, float, float]


def solids(plan: Plan, view_m: Floats) -> list[dict[str, Any]]:
    near = plan.site.buildings.near(view_m, 0) if plan.site.buildings else []
    near.sort(key=lambda each: -each.height_m)
    corners = accumulate(sum(map(len, each.rings_m)) for each in near)
    shown = [each for each, total in zip(near, corners, strict=True) if total <= _MOST_CORNERS]
    buildings = [
        face
        for each in shown
        for face in _faces(each.rings_m, each.ground_m + each.base_m, each.roof_m)
    ]
    boxes = [
        face
        for low_m, high_m in plan.no_fly_m.tolist()
        for face in _faces(
            _outline_m(low_m, high_m), *np.clip([low_m[2], high_m[2]], *view_m[:, 2])
        )
    ]
    kinds = ("buildings", buildings, "#b9b4aa", 0.55), ("no-fly boxes", boxes, COLOURS[1], 0.2)
    hills = [_surface(ground_points_m(plan, view_m))] if plan.site.terrain else []
    return hills + [_mesh(*kind) for kind in kinds if kind[1]]


def ground_points_m(plan: Plan, view_m: Floats) -> Floats:
    terrain = plan.site.terrain
    return (
        terrain.sampled_m(view_m, _GROUND_POINTS) if terrain else np.zeros((1, _GROUND_POINTS, 3))
    )


def _surface(points_m: Floats) -> dict[str, Any]:
    axes = {"x": points_m[0, :, 0], "y": points_m[:, 0, 1], "z": points_m[..., 2]}
    look = {"colorscale": [[0, "#b9cfa6"], [1, "#e6d5b8"]], "showscale": False, "opacity": 0.9}
    return {"type": "surface", "name": "terrain", "hoverinfo": "skip", **look} | {
        name: rounded(each_m, 1) for name, each_m in axes.items()
    }


def _outline_m(low_m: list[float], high_m: list[float]) -> list[list[tuple[float, float]]]:
    (west_m, south_m, _), (east_m, north_m, _) = low_m, high_m
    return [[(west_m, south_m), (east_m, south_m), (east_m, north_m), (west_m, north_m)]]


def _faces(
    rings_m: list[list[tuple[float, float]]], floor_m: float, roof_m: float
) -> Iterator[list[Corner]]:
    """The triangles of the walls and of the roof."""
    import shapely  # it is slow to load

    for one, other in (wall for ring in rings_m for wall in pairwise([*ring, ring[0]])):
        yield [(*one, floor_m), (*other, floor_m), (*other, roof_m)]
        yield [(*one, floor_m), (*other, roof_m), (*one, roof_m)]
    roof = shapely.make_valid(shapely.Polygon(rings_m[0], rings_m[1:]))
    for triangle in shapely.get_parts(shapely.constrained_delaunay_triangles(roof)):
        yield [(x_m, y_m, roof_m) for x_m, y_m in shapely.get_coordinates(triangle)[:3]]


def _mesh(name: str, faces_m: list[list[Corner]], colour: str, opacity: float) -> dict[str, Any]:
    corners_m, places = np.unique(np.reshape(faces_m, (-1, 3)), axis=0, return_inverse=True)
    return (
        {"type": "mesh3d", "name": name, "hoverinfo": "skip", "flatshading": True}
        | {"color": colour, "opacity": opacity}
        | dict(zip("xyz", rounded(corners_m.T, 1), strict=True))
        | dict(zip("ijk", places.reshape(-1, 3).T.tolist(), strict=True))
    )
