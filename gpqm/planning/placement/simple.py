"""The strongest simple placements: a centre at its best height, and the best of several."""

from dataclasses import replace

import numpy as np

from gpqm.airspace.allowed import is_allowed
from gpqm.arrays import Floats
from gpqm.planning.links.layout import movable_hubs
from gpqm.planning.links.loads import Loads
from gpqm.planning.links.routing import nearest_routes, with_routes
from gpqm.planning.links.spectrum import with_best_channels
from gpqm.planning.placement.baselines import (
    centroids_m,
    evenly_spaced_m,
    place_near,
    weighted_centroids_m,
)
from gpqm.planning.placement.protocol import Placement
from gpqm.planning.placement.topa import in_sight_m
from gpqm.scenario.scenario import Scenario

_HEIGHTS = 31


def raised(scenario: Scenario) -> Placement:
    """`weighted`, at the height that is best by the site's map."""
    return place_near(scenario, _at_best_height_m(scenario, weighted_centroids_m(scenario)))


def simple(scenario: Scenario) -> Placement:
    """Whichever does best in a trial: one of three centres at its best height, or TOPA's point."""
    centres_m = (each(scenario) for each in (weighted_centroids_m, centroids_m, evenly_spaced_m))
    wanted_m = [_at_best_height_m(scenario, each_m) for each_m in centres_m]
    if scenario.site.buildings and not scenario.relays:
        wanted_m.append(in_sight_m(scenario)[:, None])
    first, *others = (place_near(scenario, each_m) for each_m in wanted_m)
    return replace(first, alternatives=tuple(others))


def _at_best_height_m(scenario: Scenario, hubs_m: Floats) -> Floats:
    """Move all hubs to the one height with the least airtime. In free space they stay."""
    if not scenario.radio_map.has_map:
        return hubs_m
    loads, airspace = Loads(scenario), scenario.airspace()

    def merit(tried_m: Floats) -> tuple[float, float]:
        layout = with_routes(loads, with_best_channels(loads, nearest_routes(scenario, tried_m)))
        barred = ~is_allowed(airspace, layout.hubs_m[:, movable_hubs(scenario)])
        # A hub that is barred only now and then can fly round.
        return round(float(barred.sum()) / len(barred)), loads.overall(layout)

    lowest_m, highest_m = scenario.flight_box_m[:, 2]
    heights_m = np.linspace(lowest_m, highest_m, _HEIGHTS)
    level_m = [hubs_m * (1, 1, 0) + (0, 0, height_m) for height_m in heights_m]
    return min([hubs_m, *level_m], key=merit)
