"""Placements that only choose positions. Their routes and channels are chosen as `airtime`'s."""

import numpy as np

from gpqm.airspace.allowed import is_allowed
from gpqm.airspace.route import Cost, nearness
from gpqm.arrays import Floats
from gpqm.models.k_means import tracked_centres_m
from gpqm.planning.links.layout import Layout, gateway_or, movable_hubs
from gpqm.planning.links.loads import Loads
from gpqm.planning.links.routing import nearest_routes, with_routes
from gpqm.planning.links.spectrum import with_best_channels
from gpqm.planning.placement.flying import flown
from gpqm.planning.placement.protocol import Placement, placement_at
from gpqm.scenario.scenario import Scenario

_ROUNDS = 3
_HEIGHTS, _HEIGHTS_OVER_TERRAIN = 31, 13


def centroid(scenario: Scenario) -> Placement:
    """The gateway at the FAPs' centroid, and the relays at their k-means centroids."""
    return _as_baseline(scenario, centroids_m(scenario))


def weighted(scenario: Scenario) -> Placement:
    """As `centroid`, with each FAP weighted by its demand. With no demand, all count alike."""
    return _as_baseline(scenario, weighted_centroids_m(scenario))


def venue(scenario: Scenario) -> Placement:
    return _as_baseline(scenario, evenly_spaced_m(scenario))


def centroids_m(scenario: Scenario) -> Floats:
    return _centres_m(scenario, np.ones(scenario.demand_mbps.shape))


def weighted_centroids_m(scenario: Scenario) -> Floats:
    demand_mbps = scenario.demand_mbps + scenario.return_mbps
    return _centres_m(scenario, demand_mbps + ~demand_mbps.any(axis=1, keepdims=True))


def _centres_m(scenario: Scenario, weights: Floats) -> Floats:
    faps_m, relays = scenario.positions_m, scenario.relays
    middle_m = (weights[..., None] * faps_m).sum(axis=1) / weights.sum(axis=1, keepdims=True)
    relays_m = [tracked_centres_m(faps_m, weights, relays)] if relays else []
    return np.hstack([middle_m[:, None], *relays_m])


def evenly_spaced_m(scenario: Scenario) -> Floats:
    """The hubs on a ring about the venue's centre, or on the way from a fixed gateway to there."""
    centre_m = scenario.venue_m.mean(axis=0)
    shares = np.arange(1, scenario.relays + 1)[:, None] / (scenario.relays or 1)
    gateway_m = gateway_or(scenario, np.tile(centre_m, (len(scenario.times_s), 1)))
    if scenario.settings.network.gateway_m:
        relays_m = gateway_m + shares * (centre_m - gateway_m)
    else:
        angles = 2 * np.pi * shares
        ring = np.hstack([np.cos(angles), np.sin(angles), 0 * angles])
        relays_m = gateway_m + ring * np.ptp(scenario.venue_m, axis=0) / 4
    return np.hstack([gateway_m, relays_m])


def place_near(scenario: Scenario, wanted_m: Floats) -> Placement:
    """Each hub as close to its wanted positions as the flight limits allow."""

    def cost_of(_: Layout, hub: int) -> Cost:
        return nearness(wanted_m[:, hub])

    loads = Loads(scenario)
    layout = flown(scenario, with_best_channels(loads, nearest_routes(scenario, wanted_m)), cost_of)
    for _ in range(_ROUNDS):
        layout = with_best_channels(loads, with_routes(loads, layout))
    return placement_at(loads, layout)


def at_best_height_m(scenario: Scenario, hubs_m: Floats) -> Floats:
    """Move all hubs to the height above the ground with the least airtime, if there is a map."""
    if not scenario.radio_map.has_map:
        return hubs_m
    loads, airspace = Loads(scenario), scenario.airspace()

    def merit(tried_m: Floats) -> tuple[float, float]:
        layout = with_routes(loads, with_best_channels(loads, nearest_routes(scenario, tried_m)))
        barred = ~is_allowed(airspace, layout.hubs_m[:, movable_hubs(scenario)])
        # A hub that is barred only now and then can fly round.
        return round(float(barred.sum()) / len(barred)), loads.overall(layout)

    if band := scenario.band:
        hubs_m = airspace.clip(hubs_m)
        heights_m = np.linspace(band.lowest_m, band.highest_m, _HEIGHTS_OVER_TERRAIN)
    else:
        lowest_m, highest_m = scenario.flight_box_m[:, 2]
        heights_m = np.linspace(lowest_m, highest_m, _HEIGHTS)
    on_the_ground_m = np.dstack([hubs_m[..., :2], scenario.site.ground_m(hubs_m)])
    level_m = [on_the_ground_m + np.array([0, 0, height_m]) for height_m in heights_m]
    return min([hubs_m, *(map(airspace.clip, level_m) if band else level_m)], key=merit)


def _as_baseline(scenario: Scenario, hubs_m: Floats) -> Placement:
    """Over terrain a centre's own z may lie inside a hill, so the hubs take their best height."""
    return place_near(
        scenario, at_best_height_m(scenario, hubs_m) if scenario.site.terrain else hubs_m
    )
