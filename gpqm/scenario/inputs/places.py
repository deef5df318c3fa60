"""Places that a scenario gives in degrees, or by their height above the ground."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from bonnmotion.geodesy import ground_distance_m, to_metres
from bonnmotion.recording import Origin
from gpqm.arrays import Floats
from gpqm.scenario.keys.checked import Document, Section
from gpqm.site.part import Metres
from gpqm.site.terrain import Terrain

_POINT_KEYS = {"network": ("positions_m", "gateway_m", "launch_m")}
_BOX_KEYS = {"network": ("venue_m",), "planner": ("no_fly_m",), "site": ("buildings_m",)}
_FARTHEST_M = 200_000
_OPEN_TOP_M = 10_000.0


class Place(Section):
    """A table that may stand wherever a scenario takes `[x, y, z]`."""

    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    """Degrees north, on WGS 84."""
    longitude: Annotated[float, Field(ge=-180, le=180)] | None = None
    """Degrees east."""
    x_m: Metres | None = None
    """Metres east of the origin, in place of degrees."""
    y_m: Metres | None = None
    """Metres north of the origin."""
    height_m: Annotated[float, Field(ge=0, le=1e5)] | None = None
    """The height above the ground. A UAV's place needs it. A no-fly box with none has no top."""

    @model_validator(mode="after")
    def _has_one_pair(self) -> Self:
        if self.model_fields_set - {"height_m"} not in ({"latitude", "longitude"}, {"x_m", "y_m"}):
            raise ValueError("a place needs latitude and longitude, or else x_m and y_m")
        return self


def places_in(document: Document) -> Iterator[tuple[str, Place]]:
    """Yield every place, with the key that holds it."""
    found: list[tuple[str, Place]] = []

    def note(key: str, places: list[Place]) -> list[list[float]]:
        found.extend((key, each) for each in places)
        return []

    _replaced(document, note)
    return iter(found)


def in_metres(document: Document, origin: Origin | None, terrain: Terrain | None) -> Document:
    """Replace each place by `[x, y, z]`. With no origin, degrees stand at (0, 0)."""

    def point_m(key: str, place: Place) -> list[float]:
        level_m = [place.x_m or 0.0, place.y_m or 0.0]
        if origin and place.latitude is not None:
            degrees = np.array([[place.latitude, place.longitude]])
            if (away_m := ground_distance_m(degrees, origin)[0]) > _FARTHEST_M:
                cause = f"it is {away_m / 1e3:,.0f} km from the origin: are its degrees swapped?"
                raise document.error(key.split("."), cause)
            level_m = to_metres(degrees, origin)[0].tolist()
        if place.height_m is None and key in ("network.positions_m", "network.gateway_m"):
            raise document.error(
                key.split("."), "a radio's place needs its height_m above the ground"
            )
        return [*level_m, place.height_m or 0.0]

    def converted(key: str, places: list[Place]) -> list[list[float]]:
        points_m = np.array([point_m(key, each) for each in places])
        if len(places) == 1:
            return list((terrain.lifted_m(points_m) if terrain else points_m).tolist())
        box_m = np.sort(points_m, axis=0)
        if key == "planner.no_fly_m" and not box_m[1, 2]:
            box_m[1, 2] = _OPEN_TOP_M
        return list((box_m if key == "site.buildings_m" else _over(box_m, terrain)).tolist())

    return _replaced(document, converted)


def _over(box_m: Floats, terrain: Terrain | None) -> Floats:
    """Raise a box, so that its bottom counts from the lowest ground and its top the highest."""
    ground_m = terrain.sampled_m(box_m, 101)[..., 2] if terrain else np.zeros(1)
    return np.asarray(box_m + np.outer([ground_m.min(), ground_m.max()], (0, 0, 1)))


def _replaced(
    document: Document, convert: Callable[[str, list[Place]], list[list[float]]]
) -> Document:
    """`convert` is given one place, or the two corners of a box."""

    def place(key: str, table: dict[str, Any]) -> Place:
        try:
            return Place.model_validate(table)
        except ValidationError as failure:
            error = failure.errors()[0]
            known = f". A place takes {', '.join(Place.model_fields)}"
            said = " ".join([*map(str, error["loc"]), error["msg"].removeprefix("Value error, ")])
            raise document.error(key.split("."), said + known) from None

    def walked(key: str, value: Any, is_box: bool) -> Any:
        if isinstance(value, dict) and not is_box:
            return next(iter(convert(key, [place(key, value)])), None)
        if not isinstance(value, list):
            return value
        if is_box and len(value) == 2 and all(isinstance(each, dict) for each in value):
            return convert(key, [place(key, each) for each in value])
        return [walked(key, each, is_box) for each in value]

    def section(name: str, table: Any) -> Any:
        points, boxes = _POINT_KEYS.get(name, ()), _BOX_KEYS.get(name, ())
        if not isinstance(table, dict):
            return table
        return table | {
            key: walked(f"{name}.{key.lower()}", value, key.lower() in boxes)
            for key, value in table.items()
            if key.lower() in (*points, *boxes)
        }

    return replace(
        document, content={k: section(k.lower(), v) for k, v in document.content.items()}
    )
