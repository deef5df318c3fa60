"""Read buildings from GeoJSON, in metres or in degrees, as exported from OpenStreetMap."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from bonnmotion.geodesy import ground_distance_m, to_metres
from bonnmotion.recording import Origin
from bonnmotion.tables.units import unit_size
from gpqm.arrays import Floats
from gpqm.errors import InputError, warn
from gpqm.files import read_json
from gpqm.site.buildings import MAX_BUILDINGS, MAX_CORNERS, MAX_HEIGHT_M, Building

LEVEL_M = 3.0
_HEIGHT_TAGS = ("height", "height_m", "building:height", "building_height", "est_height")
_LEVEL_TAGS = ("building:levels", "building_levels", "levels", "num_floors")
_BUILDING_TAGS = ("building", "building:part")
_NUMBER = r"\d+(?:[.,]\d+)?"
# No house is smaller than this in metres, or larger in degrees.
_WIDEST_DEGREES = 0.05
_FARTHEST_M = 100e3


@dataclass(frozen=True)
class _Feature:
    name: str
    tags: dict[str, Any]
    polygons: list[list[Floats]]


class _BadFeatureError(ValueError):
    """Its message says what is wrong with one feature."""


def read_buildings(
    path: Path, origin: Origin | None, usual_height_m: float | None
) -> list[Building]:
    """`origin` places degrees in the scenario. `usual_height_m` is for those that give none."""
    features = _buildings_among(path, [*_features(path, read_json(path))])
    polygons = [rings for feature in features for rings in feature.polygons]
    corners = sum(len(ring) - 1 for rings in polygons for ring in rings)
    for count, limit, what in (
        (len(polygons), MAX_BUILDINGS, "buildings"),
        (corners, MAX_CORNERS, "corners"),
    ):
        if count > limit:
            cause = f"{count:,} {what} are over the limit of {limit:,}: export a smaller area"
            raise InputError(path, cause)
    in_degrees = np.median([np.ptp(rings[0], axis=0).max() for rings in polygons]) < _WIDEST_DEGREES
    if in_degrees and origin is None:
        cause = "it is in longitude and latitude: place the scenario on Earth with network.origin"
        raise InputError(path, cause)
    buildings = []
    for feature in features:
        try:
            height_m = _height_m(feature.tags, usual_height_m)
            for rings in feature.polygons:
                rings_m = [_placed_m(r, origin) for r in rings] if in_degrees and origin else rings
                buildings.append(_building(rings_m, height_m))
        except _BadFeatureError as error:
            raise InputError(path, f"{feature.name}: {error}") from None
    return buildings


def _features(path: Path, content: Any) -> Iterator[_Feature]:
    kind = content.get("type") if isinstance(content, dict) else None
    listed = content.get("features") if kind == "FeatureCollection" else [content]
    if not isinstance(kind, str) or not isinstance(listed, list):
        raise InputError(path, "not GeoJSON: it should be a FeatureCollection with `features`")
    for place, given in enumerate(listed):
        name = f"features[{place}]"
        try:
            tags = _tags(given)
            known_as = [given.get("id"), *map(tags.get, ("@id", "id", "osm_id", "name"))]
            if names := dict.fromkeys(str(each)[:60] for each in known_as if each is not None):
                name += f" ({', '.join(names)})"
            geometry = given["geometry"] if given["type"] == "Feature" else given
            polygons = [*_polygons(geometry, "building" in tags)]
        except _BadFeatureError as error:
            raise InputError(path, f"{name}: {error}") from None
        except (AttributeError, KeyError, TypeError, ValueError, OverflowError, RecursionError):
            cause = "it should have `properties`, and a `geometry` whose `coordinates` are numbers"
            raise InputError(path, f"{name}: {cause}") from None
        yield _Feature(name, tags, polygons)


def _tags(feature: dict[str, Any]) -> dict[str, Any]:
    """osmtogeojson nests them, and GDAL packs the rarer ones into one text."""
    given = feature.get("properties") or {}
    nested = given.get("tags") if isinstance(given.get("tags"), dict) else {}
    packed = dict(re.findall(r'"([^"]+)"=>"([^"]*)"', str(given.get("other_tags"))))
    tags = (*packed.items(), *(nested or {}).items(), *given.items())
    return {
        key.strip().lower(): value
        for key, value in tags
        if str(value).strip().lower() not in ("none", "nan", "")
    }


def _polygons(geometry: Any, is_building: bool) -> Iterator[list[Floats]]:
    """Some exports write a building's outline as a line that closes."""
    kind = geometry["type"] if geometry else None
    if kind == "GeometryCollection":
        for each in geometry["geometries"]:
            yield from _polygons(each, is_building)
    elif kind in ("Polygon", "MultiPolygon"):
        coordinates = geometry["coordinates"]
        for rings in filter(None, [coordinates] if kind == "Polygon" else coordinates):
            yield [*map(_ring, rings)]
    elif kind == "LineString" and is_building:
        if geometry["coordinates"][:1] != geometry["coordinates"][-1:]:
            raise _BadFeatureError("its outline is a line that does not close")
        yield [_ring(geometry["coordinates"])]
    elif kind not in (None, "Point", "MultiPoint", "LineString", "MultiLineString"):
        raise _BadFeatureError(f"GeoJSON has no type {str(kind)[:40]!r}")


def _ring(points: Any) -> Floats:
    ring = np.array([[float(x), float(y)] for x, y, *_ in points]).reshape(-1, 2)
    if len(ring) < 3 or not (np.abs(ring) < 1e8).all():
        raise _BadFeatureError("a ring needs three corners or more, within 100,000 km of 0")
    return ring


def _buildings_among(path: Path, features: list[_Feature]) -> list[_Feature]:
    """Where buildings are tagged as such, a park or a square with no height is none."""
    has_tags = any(tag in each.tags for each in features for tag in _BUILDING_TAGS)

    def is_building(each: _Feature) -> bool:
        said = [str(each.tags[tag]).lower() for tag in _BUILDING_TAGS if tag in each.tags]
        if said:
            return any(word not in ("no", "false") for word in said)
        return not has_tags or any(tag in each.tags for tag in (*_HEIGHT_TAGS, *_LEVEL_TAGS))

    kept = [each for each in features if each.polygons and is_building(each)]
    if not kept:
        raise InputError(path, "it holds no building's Polygon or MultiPolygon")
    if left := [each.name for each in features if not (each.polygons and is_building(each))]:
        more = f" and {len(left) - 1} more" if left[1:] else ""
        warn(path, f"what is no building's footprint is left out: {left[0]}{more}")
    return kept


def _height_m(tags: dict[str, Any], usual_m: float | None) -> float:
    if tag := next((tag for tag in _HEIGHT_TAGS if tag in tags), None):
        height_m = _length_m(tag, str(tags[tag]).strip())
    elif tag := next((tag for tag in _LEVEL_TAGS if tag in tags), None):
        height_m = LEVEL_M * sum(_count(tags, each) for each in (tag, "roof:levels"))
    elif usual_m is None:
        raise _BadFeatureError(
            "it has no `height` and no `building:levels`. "
            "site.building_height_m gives a height to all that have none"
        )
    else:
        return usual_m
    if not 0 < height_m <= MAX_HEIGHT_M:
        given = json.dumps(tags[tag])[:40]
        raise _BadFeatureError(f"`{tag}` is {given}: a height is over 0, up to {MAX_HEIGHT_M:g} m")
    return height_m


def _length_m(tag: str, text: str) -> float:
    if feet := re.fullmatch(rf"({_NUMBER})\s*'\s*(?:({_NUMBER})\s*\")?", text):
        return 0.3048 * (_number(feet[1]) + _number(feet[2] or "0") / 12)
    found = re.fullmatch(rf"(-?{_NUMBER})\s*([^\W\d]*)", text)
    if not found or not (size_m := unit_size("length", found[2] or "m")):
        raise _BadFeatureError(
            f'`{tag}` is {text[:40]!r}, and should be like 12, "12 m" or "40 ft"'
        )
    return size_m * _number(found[1])


def _count(tags: dict[str, Any], tag: str) -> float:
    if not re.fullmatch(_NUMBER, text := str(tags.get(tag, 0)).strip()):
        raise _BadFeatureError(f"`{tag}` is {text[:40]!r}, and should be a number")
    return _number(text)


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _placed_m(ring: Floats, origin: Origin) -> Floats:
    degrees = ring[:, ::-1]
    if np.abs(degrees[:, 0]).max() > 90 or ground_distance_m(degrees, origin).max() > _FARTHEST_M:
        raise _BadFeatureError(
            f"it is over {_FARTHEST_M / 1e3:g} km from the scenario's origin. GeoJSON has the "
            "longitude first, and network.origin the latitude"
        )
    return to_metres(degrees, origin)


def _building(rings_m: list[Floats], height_m: float) -> Building:
    shape = shapely.Polygon(rings_m[0].round(3), [ring_m.round(3) for ring_m in rings_m[1:]])
    if not shape.area and not shapely.make_valid(shape).area:
        raise _BadFeatureError("its footprint has no area")
    rings = shapely.get_rings(shape)
    return Building(
        height_m=height_m, rings_m=[shapely.get_coordinates(ring)[:-1].tolist() for ring in rings]
    )
