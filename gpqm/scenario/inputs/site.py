"""From the keys under [site], and the files that they name, to the scenario's Site."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np

from gpqm.errors import InputError, warn
from gpqm.scenario.inputs.antenna_file import read_antenna
from gpqm.scenario.inputs.survey_file import Survey, read_survey
from gpqm.scenario.keys.checked import Document, suggest
from gpqm.scenario.keys.settings import Settings
from gpqm.scenario.scenario import Scenario
from gpqm.site.antenna import NAMED_ANTENNAS, Antenna
from gpqm.site.buildings import MAX_BUILDINGS, MAX_CORNERS, MAX_HEIGHT_M, Building, Buildings
from gpqm.site.site import MAX_SHADOWING_DB, Site
from gpqm.site.towns import random_boxes

# From a section, a key and the name that it holds to the file.
FindFile = Callable[[str, str, str], Path]
_ROOM_ABOVE_ROOFS_M = 20.0
_NEARBY_M = 1000.0


def with_antenna_rows(document: Document, settings: Settings, find: FindFile) -> Settings:
    name = settings.radio.antenna
    if not isinstance(name, str) or name in NAMED_ANTENNAS:
        return settings
    if "." not in name:
        cause = f"{name!r} is no antenna and no file's name{suggest(name, NAMED_ANTENNAS)}"
        raise document.error(["radio", "antenna"], cause)
    return settings.changed("radio", antenna=read_antenna(find("radio", "antenna", name)))


def in_its_site(document: Document, scenario: Scenario, find: FindFile, may_rise: bool) -> Scenario:
    """A venue that `may_rise` is made high enough to fly over the buildings in it."""
    keys, radio = scenario.settings.site, scenario.settings.radio
    site = Site(
        buildings=_buildings(document, scenario, find),
        terrain=scenario.site.terrain,
        ground=keys.ground,
        antenna=cast(Antenna, radio.antenna),
        shadowing_db=keys.shadowing_db,
        shadowing_m=keys.shadowing_m,
    )
    scenario = replace(scenario, site=site)
    if keys.survey:
        scenario = _surveyed(document, scenario, read_survey(find("site", "survey", keys.survey)))
    if site.buildings and may_rise:
        venue_m = scenario.venue_m.copy()
        roofs_m = [each.roof_m for each in site.buildings.near(venue_m, keys.clearance_m)]
        venue_m[1, 2] = max([venue_m[1, 2], *(each + _ROOM_ABOVE_ROOFS_M for each in roofs_m)])
        scenario = replace(scenario, venue_m=venue_m)
    return scenario


def _buildings(document: Document, scenario: Scenario, find: FindFile) -> Buildings | None:
    keys, network = scenario.settings.site, scenario.settings.network
    footprints = []
    for place, (low_m, high_m) in enumerate(keys.buildings_m):
        if (
            low_m[2] > 0
            or min(np.subtract(high_m, low_m)) <= 0
            or not 0 < high_m[2] <= MAX_HEIGHT_M
        ):
            cause = (
                "a building is [lowest corner, highest corner], with a size on every axis. It "
                f"stands on the ground at z = 0, and is at most {MAX_HEIGHT_M:g} m high"
            )
            raise document.error(["site", "buildings_m", place], cause)
        footprints.append(Building.box(low_m, high_m))
    if keys.buildings:
        from gpqm.site.geojson import FARTHEST_M  # shapely is slow to load
        from gpqm.site.maps import read_buildings

        path = find("site", "buildings", keys.buildings)
        read = read_buildings(
            path, scenario.origin, keys.building_height_m, keys.building_height_tag
        )
        if not Buildings(footprints=read).near(scenario.venue_m, FARTHEST_M):
            cause = f"all of it is over {FARTHEST_M / 1e3:g} km from the venue. If it is in a grid"
            raise InputError(path, f"{cause} such as UTM, export it with its `crs`, or in degrees")
        if not Buildings(footprints=read).near(scenario.venue_m, _NEARBY_M):
            warn(path, f"none of its buildings is within {_NEARBY_M:g} m of the venue")
        if scenario.origin and any(network.shift_m):
            warn(path, "network.shift_m moves the trace, and leaves the buildings where they are")
        footprints += read
    if keys.random_buildings:
        footprints += _random(document, scenario)
    if terrain := scenario.site.terrain:
        footprints = [
            each.model_copy(
                update={
                    "ground_m": round(float(terrain.height_m(np.array(each.rings_m[0])).mean()), 2)
                }
            )
            for each in footprints
        ]
    corners = sum(len(ring) for each in footprints for ring in each.rings_m)
    if len(footprints) > MAX_BUILDINGS or corners > MAX_CORNERS:
        cause = f"over the limit of {MAX_BUILDINGS:,} buildings with {MAX_CORNERS:,} corners in all"
        raise document.error(["site"], cause)
    return Buildings(footprints=footprints, clearance_m=keys.clearance_m) if footprints else None


def _random(document: Document, scenario: Scenario) -> list[Building]:
    network, count = scenario.settings.network, scenario.settings.site.random_buildings
    if not network.random_faps:
        raise document.error(["site", "random_buildings"], "applies to network.random_faps")
    free_m = np.vstack(
        [scenario.positions_m.reshape(-1, 3), np.reshape(network.gateway_m or [], (-1, 3))]
    )
    boxes = random_boxes(count, network.layout, scenario.venue_m, free_m)
    if len(boxes) < count:
        cause = f"only {len(boxes)} of the {count} random_buildings fit beside the FAPs' tracks"
        warn(scenario.name, cause)
    return boxes


def _surveyed(document: Document, scenario: Scenario, survey: Survey) -> Scenario:
    """A fixed gateway takes the place of the survey's fixed end."""
    settings, base_m = scenario.settings, scenario.settings.network.gateway_m
    if settings.site.ground or settings.radio.antenna != "isotropic":
        cause = "is not supported with site.ground or radio.antenna: its pattern holds them both"
        raise document.error(["site", "survey"], cause)
    # With no such end nobody knows the bearings' gains, which so become shadowing.
    unknown_db = 0.0 if base_m else float(np.std(survey.pattern.by_bearing_db))
    # A new flight differs from the survey's pattern by the pattern's own error too.
    unmapped_db = max(survey.shadowing_db, survey.held_out_error_db)
    measured = {
        "shadowing_db": min(round(float(np.hypot(unmapped_db, unknown_db)), 2), MAX_SHADOWING_DB),
        "shadowing_m": survey.shadowing_m,
    }
    unset = {
        key: each for key, each in measured.items() if key not in settings.site.model_fields_set
    }
    pattern = survey.pattern.model_copy(update={"base_m": base_m and tuple(base_m)})
    if survey.rician_k_db is not None and "rician_k_db" not in settings.radio.model_fields_set:
        scenario = scenario.changed("radio", rician_k_db=survey.rician_k_db)
    return replace(scenario, site=scenario.site.model_copy(update=unset | {"pattern": pattern}))
