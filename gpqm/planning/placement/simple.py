"""The strongest simple placements: a centre at its best height, and the best of several."""

from dataclasses import replace

from gpqm.planning.placement.baselines import (
    at_best_height_m,
    centroids_m,
    evenly_spaced_m,
    place_near,
    weighted_centroids_m,
)
from gpqm.planning.placement.protocol import Placement
from gpqm.planning.placement.topa import in_sight_m
from gpqm.scenario.scenario import Scenario


def raised(scenario: Scenario) -> Placement:
    """`weighted`, at the height that is best by the site's map."""
    return place_near(scenario, at_best_height_m(scenario, weighted_centroids_m(scenario)))


def simple(scenario: Scenario) -> Placement:
    """Whichever does best in a trial: one of three centres at its best height, or TOPA's point."""
    centres_m = (each(scenario) for each in (weighted_centroids_m, centroids_m, evenly_spaced_m))
    wanted_m = [at_best_height_m(scenario, each_m) for each_m in centres_m]
    if scenario.site.has_obstacles and not scenario.relays:
        wanted_m.append(in_sight_m(scenario)[:, None])
    first, *others = (place_near(scenario, each_m) for each_m in wanted_m)
    return replace(first, alternatives=tuple(others))
