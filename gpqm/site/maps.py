"""From a map's features to buildings. An odd feature is left out, and never refuses the map."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
import shapely

from bonnmotion.recording import Origin
from gpqm.errors import InputError, warn
from gpqm.site.building_tags import (
    TagReader,
    gives_a_height,
    is_part,
    is_tagged_building,
    is_underground,
)
from gpqm.site.buildings import Building
from gpqm.site.geojson import Feature, read_features
from gpqm.words import counted

_NAMED = 3
_NO_HEIGHT = re.compile(r"addr|id$|ref|date|year|area|layer|level|confidence|version")
_COVERED_SHARE = 0.9
_NO_FOOTPRINT = "it is no building's footprint"
Footprints = list[tuple[Feature, shapely.Polygon]]


def read_buildings(
    path: Path, origin: Origin | None, usual_height_m: float | None, height_tag: str | None
) -> list[Building]:
    """A building that gives no height has `usual_height_m`, or else the median of the others."""
    footprints = _without_outlines(_footprints(path, read_features(path, origin)))
    reader = TagReader(height_tag)
    heights_m = [reader.height_m(feature.name, feature.tags) for feature, _ in footprints]
    known_m = [height_m for height_m in heights_m if height_m]
    numeric = Counter(
        f"`{tag[:40]}`"
        for (feature, _), height_m in zip(footprints, heights_m, strict=True)
        for tag, value in feature.tags.items()
        if not height_m and re.fullmatch(r"\d[\d.,]*", value) and not _NO_HEIGHT.search(tag)
    )
    choice = (
        f"site.building_height_tag names the property that holds it: {', '.join([*numeric][:8])}"
    )
    if height_tag and not any(_has_tag(feature, height_tag) for feature, _ in footprints):
        raise InputError(path, f"no building has {height_tag!r}; {choice}")
    if not known_m and not usual_height_m:
        cause = "no building has a `height` or `building:levels`: site.building_height_m gives one"
        raise InputError(path, cause + f", or {choice}" * bool(numeric))
    usual_m = usual_height_m or round(float(np.median(known_m)), 1)
    buildings = [
        Building(
            height_m=height_m or usual_m,
            base_m=reader.base_m(feature.name, feature.tags, height_m or usual_m),
            rings_m=[shapely.get_coordinates(r)[:-1].tolist() for r in shapely.get_rings(shape)],
        )
        for (feature, shape), height_m in zip(footprints, heights_m, strict=True)
    ]
    said = []
    if unknown := len(heights_m) - len(known_m):
        source = "site.building_height_m" if usual_height_m else "the median of the others"
        said.append(f"with no height: {unknown:,}, taken as {usual_m:g} m from {source}")
        said += [choice] * bool(numeric)
    if reader.unreadable:
        said.append(f"these are not understood: {_some([*dict.fromkeys(reader.unreadable)])}")
    if reader.guessed:
        names = _some([f"`{tag[:40]}`" for tag in sorted(reader.guessed)])
        said.append(f"heights are from {names}; site.building_height_tag names another, or a unit")
    if said:
        warn(path, f"{counted(len(buildings), 'building')} read; {'; '.join(said)}")
    return buildings


def _has_tag(feature: Feature, height_tag: str) -> bool:
    return bool({height_tag.lower(), height_tag.lower().rpartition(":")[0]} & feature.tags.keys())


def _footprints(path: Path, features: list[Feature]) -> Footprints:
    """Where buildings are tagged as such, a park or a square with no height is none."""
    has_tags = any(is_tagged_building(each.tags) is not None for each in features)
    kept: Footprints = []
    left_out: dict[str, list[str]] = {}
    for each in features:
        shapes = [
            shapely.Polygon(rings_m[0].round(3), [ring_m.round(3) for ring_m in rings_m[1:]])
            for rings_m in each.polygons
        ]
        shapes = [shape for shape in shapes if shape.area or shapely.make_valid(shape).area]
        is_building = is_tagged_building(each.tags)
        if is_building is None:
            is_building = not has_tags or gives_a_height(each.tags) or _looks_built(each)
        if each.fault or not (each.polygons and is_building):
            left_out.setdefault(each.fault or _NO_FOOTPRINT, []).append(each.name)
        elif is_underground(each.tags):
            left_out.setdefault("it is underground", []).append(each.name)
        elif not shapes:
            left_out.setdefault("its footprint has no area", []).append(each.name)
        else:
            kept += [(each, shape) for shape in shapes]
    causes = "; ".join(f"{_some(names)}: {cause}" for cause, names in [*left_out.items()][:6])
    if not kept:
        raise InputError(path, f"it holds no building's Polygon or MultiPolygon. {causes}".strip())
    if left_out:
        count = sum(map(len, left_out.values()))
        warn(path, f"{count:,} of its {len(features):,} features are left out. {causes}")
    return kept


def _looks_built(feature: Feature) -> bool:
    """A map may join OpenStreetMap's buildings with bare footprints from elsewhere."""
    return not feature.tags or TagReader(None).height_m("", feature.tags) is not None


def _without_outlines(footprints: Footprints) -> Footprints:
    """Drop the outline of a building that is mapped in parts.

    The outline has the height of the tallest part, and would hide the lower ones.
    """
    parts = shapely.make_valid([shape for each, shape in footprints if is_part(each.tags)])
    if not len(parts):
        return footprints
    tree = shapely.STRtree(parts)

    def is_covered(shape: shapely.Polygon) -> bool:
        outline = shapely.make_valid(shape)
        covered = shapely.union_all(parts[tree.query(outline)]).intersection(outline)
        return bool(covered.area >= _COVERED_SHARE * outline.area)

    return [(f, shape) for f, shape in footprints if is_part(f.tags) or not is_covered(shape)]


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _NAMED:,} more" * (len(names) > _NAMED)
    return ", ".join(names[:_NAMED]) + more
