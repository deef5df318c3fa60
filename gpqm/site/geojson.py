"""The features of a GeoJSON file: their tags, and their polygons in the scenario's metres."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bonnmotion.geodesy import ground_distance_m, to_metres
from bonnmotion.recording import Origin
from bonnmotion.text import read_text
from gpqm.arrays import Floats
from gpqm.errors import InputError
from gpqm.files import parse_json
from gpqm.site.building_tags import Tags
from gpqm.site.buildings import MAX_BUILDINGS, MAX_CORNERS

FARTHEST_M = 100e3
# No house is smaller than this in metres, or larger in degrees.
_WIDEST_DEGREES = 0.05


@dataclass(frozen=True)
class Feature:
    """Each polygon is a list of rings. A feature with a `fault` has none."""

    name: str
    tags: Tags
    polygons: list[list[Floats]]
    fault: str = ""


class _BadFeatureError(ValueError):
    """Its message says what is wrong with one feature."""


def read_features(path: Path, origin: Origin | None) -> list[Feature]:
    """`origin` places the map in the scenario, unless the map is in the scenario's own metres."""
    content = _collection(path)
    features = [_feature(place, given) for place, given in enumerate(content["features"])]
    polygons = [rings for feature in features for rings in feature.polygons]
    corners = sum(len(ring) - 1 for rings in polygons for ring in rings)
    for count, limit, what in (
        (len(polygons), MAX_BUILDINGS, "buildings"),
        (corners, MAX_CORNERS, "corners"),
    ):
        if count > limit:
            cause = f"{count:,} {what} are over the limit of {limit:,}: export a smaller area"
            raise InputError(path, cause)
    widths = [np.ptp(rings[0], axis=0).max() for rings in polygons]
    in_degrees = bool(widths and np.median(widths) < _WIDEST_DEGREES)
    to_degrees = _to_degrees(path, content.get("crs"), in_degrees)
    if to_degrees is None:
        return features
    if origin is None:
        cause = "its positions are on Earth: place the scenario there with network.origin"
        raise InputError(path, cause)
    return [_placed(feature, to_degrees, origin) for feature in features]


def _collection(path: Path) -> dict[str, Any]:
    """A sequence has a feature on each line, or after each record separator as in RFC 8142."""
    text = read_text(path)
    if re.match(r"\s*(\x1e|\{.*\}[ \t]*\n\s*\{)", text):
        records = text.split("\x1e" if "\x1e" in text else "\n")
        return {"features": [_record(record) for record in records if record.strip()]}
    content = parse_json(path, text)
    kind = content.get("type") if isinstance(content, dict) else None
    listed = content.get("features") if kind == "FeatureCollection" else [content]
    if not isinstance(kind, str) or not isinstance(listed, list):
        raise InputError(path, "not GeoJSON: it should be a FeatureCollection with `features`")
    return {"features": listed, "crs": content.get("crs")}


def _record(text: str) -> Any:
    """Parse one record of a sequence. A broken record gives None, and is left out later."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None


def _feature(place: int, given: Any) -> Feature:
    name = f"features[{place}]"
    try:
        tags = _tags(given)
        known_as = [given.get("id"), *map(tags.get, ("@id", "id", "osm_id", "name"))]
        if names := dict.fromkeys(str(each)[:60] for each in known_as if each is not None):
            name += f" ({', '.join(names)})"
        geometry = given.get("geometry", given)
        return Feature(name, tags, [*_polygons(geometry, "building" in tags)])
    except _BadFeatureError as error:
        return Feature(name, {}, [], str(error))
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError, RecursionError):
        fault = "it should have `properties`, and a `geometry` whose `coordinates` are numbers"
        return Feature(name, {}, [], fault)


def _tags(feature: dict[str, Any]) -> Tags:
    """osmtogeojson nests them, and GDAL packs the rarer ones into one text."""
    given = feature.get("properties") or {}
    nested = given.get("tags") if isinstance(given.get("tags"), dict) else {}
    packed = dict(re.findall(r'"([^"]+)"=>"([^"]*)"', str(given.get("other_tags"))))
    tags = (*packed.items(), *(nested or {}).items(), *given.items())
    return {
        key.strip().lower(): text
        for key, value in tags
        if (text := str(value).strip()).lower() not in ("none", "nan", "")
    }


def _polygons(geometry: Any, is_building: bool) -> Iterator[list[Floats]]:
    """Yield each polygon of a GeoJSON geometry as a list of rings.

    A building's LineString counts as its outline, since some exports write it so. A courtyard with
    fewer than three corners is dropped, and so is such a part if the feature has a sound one.
    """
    kind = geometry["type"] if geometry else None
    if kind == "GeometryCollection":
        for each in geometry["geometries"]:
            yield from _polygons(each, is_building)
    elif kind in ("Polygon", "MultiPolygon"):
        coordinates = geometry["coordinates"]
        parts = [*filter(None, [coordinates] if kind == "Polygon" else coordinates)]
        for rings in [each for each in parts if len(each[0]) > 2] or parts:
            yield [_ring(rings[0]), *(_ring(yard) for yard in rings[1:] if len(yard) > 2)]
    elif kind == "LineString" and is_building:
        yield [_ring(geometry["coordinates"])]
    elif kind == "MultiLineString" and is_building:
        yield from ([_ring(line)] for line in geometry["coordinates"])
    elif kind not in (None, "Point", "MultiPoint", "LineString", "MultiLineString"):
        raise _BadFeatureError(f"GeoJSON has no type {str(kind)[:40]!r}")


def _ring(points: Any) -> Floats:
    ring = np.array([[float(x), float(y)] for x, y, *_ in points]).reshape(-1, 2)
    if len(ring) < 3 or not (np.abs(ring) < 1e8).all():
        raise _BadFeatureError("a ring needs three corners or more, within 100,000 km of 0")
    return ring


def _to_degrees(path: Path, crs: Any, in_degrees: bool) -> Callable[[Floats], Floats] | None:
    """Return a function from a ring to its latitudes and longitudes.

    Returns None for a map that is in the scenario's own metres.

    GIS programs write a `crs` in degrees over such a map too, so that alone proves nothing.
    """
    if not crs:
        return (lambda ring: ring[:, ::-1]) if in_degrees else None
    import pyproj

    try:
        said = crs["properties"] if isinstance(crs, dict) else {"name": crs}
        system = pyproj.CRS(said.get("name") or said["code"])
        transformer = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except (pyproj.exceptions.ProjError, AttributeError, KeyError, TypeError):
        cause = f"its `crs` is not known, and should be like EPSG:32631: {json.dumps(crs)[:120]}"
        raise InputError(path, cause) from None
    if system.is_geographic and not in_degrees:
        return None
    return lambda ring: np.column_stack(transformer.transform(*ring.T)[::-1])


def _placed(feature: Feature, to_degrees: Callable[[Floats], Floats], origin: Origin) -> Feature:
    polygons = [[*map(to_degrees, rings)] for rings in feature.polygons]
    for degrees in (ring for rings in polygons for ring in rings):
        is_on_earth = np.abs(degrees[:, 0]).max() <= 90
        if not is_on_earth or ground_distance_m(degrees, origin).max() > FARTHEST_M:
            fault = (
                f"it is over {FARTHEST_M / 1e3:g} km from the scenario's origin. GeoJSON has the "
                "longitude first, and network.origin the latitude"
            )
            return replace(feature, polygons=[], fault=fault)
    return replace(feature, polygons=[[to_metres(r, origin) for r in rings] for rings in polygons])
