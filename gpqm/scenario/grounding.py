"""Put a scenario on the Earth and on its terrain: its origin, its places and its heights."""

from dataclasses import replace

import numpy as np

from bonnmotion import Trace
from bonnmotion.recording import Origin
from gpqm.arrays import Floats
from gpqm.scenario.inputs.places import in_metres, places_in
from gpqm.scenario.inputs.site import FindFile
from gpqm.scenario.inputs.terrain import read_terrain
from gpqm.scenario.keys.checked import Document
from gpqm.scenario.keys.settings import Settings
from gpqm.scenario.scenario import Scenario
from gpqm.site.terrain import Terrain

_PLACE_KEYS = {
    "network": ("positions_m", "gateway_m", "launch_m", "venue_m"),
    "planner": ("no_fly_m",),
    "site": ("buildings_m",),
}
_GROUND_SAMPLES = 201


def origin_of(document: Document, settings: Settings, trace: Trace | None) -> Origin | None:
    """Return the origin that is given, or the trace's, or else the first FAP's place in degrees."""
    in_degrees = [each for each in places_in(document) if each[1].latitude is not None]
    if (origin := (trace and trace.origin) or settings.network.origin) or not in_degrees:
        return origin
    faps = [place for key, place in in_degrees if key == "network.positions_m"]
    if len(faps) != len(settings.network.positions_m or [None]):
        cause = "a place in degrees needs network.origin, since the FAPs are in metres"
        raise document.error(in_degrees[0][0].split("."), cause)
    return faps[0].latitude or 0.0, faps[0].longitude or 0.0, 0.0


def with_places(
    document: Document, settings: Settings, origin: Origin | None, terrain: Terrain | None
) -> Settings:
    """Give the settings the positions of their places, as far as those can be known by now."""
    if not any(places_in(document)):
        return settings
    placed = in_metres(document, origin, terrain).check(Settings)
    for name, keys in _PLACE_KEYS.items():
        own = getattr(placed, name)
        settings = settings.changed(
            name, **{k: getattr(own, k) for k in keys if k in own.model_fields_set}
        )
    return settings


def on_its_terrain(
    document: Document, scenario: Scenario, find: FindFile, is_above_ground: bool
) -> Scenario:
    """Read the terrain, and turn every height above the ground into a z.

    `is_above_ground` says that the nodes' heights are such heights. An origin whose altitude nobody
    has given is put on the ground.
    """
    settings, origin = scenario.settings, scenario.origin
    network, venue_m = settings.network, scenario.venue_m.copy()
    given = {key for key, _ in places_in(document)}
    if not network.venue_m and network.gateway_m and (settings.site.terrain or given):
        venue_m = _around_m(venue_m, network.gateway_m)
    if not settings.site.terrain:
        return replace(scenario, venue_m=venue_m)
    path = find("site", "terrain", settings.site.terrain)
    box_m = _around_m(venue_m, [*(network.launch_m or venue_m[0])[:2], 0])
    terrain = read_terrain(path, box_m, origin)
    if origin and not (network.origin or origin[2]):
        origin = (*origin[:2], round(float(terrain.height_m(np.zeros(2))), 2))
        terrain = read_terrain(path, box_m, origin)
    settings = with_places(document, settings, origin, terrain)
    network, nodes_m = settings.network, scenario.positions_m
    if network.positions_m:
        nodes_m = np.tile(np.array(network.positions_m, dtype=float), (len(nodes_m), 1, 1))
    elif is_above_ground:
        nodes_m = terrain.lifted_m(nodes_m * (1, 1, network.users is None))
    ground_m = terrain.sampled_m(venue_m, _GROUND_SAMPLES)[..., 2]
    radios_m = np.vstack([nodes_m.reshape(-1, 3), np.reshape(network.gateway_m or [], (-1, 3))])
    if not network.venue_m:  # The origin's altitude may have changed, which moves places a little.
        venue_m = _around_m(_around_m(venue_m, radios_m.min(axis=0)), radios_m.max(axis=0))
    if not network.venue_m or network.random_faps or "network.venue_m" in given:
        venue_m[1, 2] = max(ground_m.max() + settings.ceiling_m, radios_m[:, 2].max())
    elif venue_m[1, 2] < ground_m.min():
        cause = (
            f"its top is below the ground, whose z is {ground_m.min():.0f} to "
            f"{ground_m.max():.0f} m"
        )
        raise document.error(["network", "venue_m"], f"{cause}: raise it, or leave it out")
    if len(network.venue_m or ()) != 2 or "network.venue_m" in given:
        venue_m[0, 2] = min(ground_m.min(), terrain.height_m(radios_m).min())
    site = scenario.site.model_copy(update={"terrain": terrain})
    return replace(
        scenario, settings=settings, positions_m=nodes_m, venue_m=venue_m, origin=origin, site=site
    )


def _around_m(box_m: Floats, point_m: Floats | list[float]) -> Floats:
    return np.array([np.minimum(box_m[0], point_m), np.maximum(box_m[1], point_m)])
