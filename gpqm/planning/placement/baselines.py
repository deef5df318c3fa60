"""Placements that only choose positions. Their routes and channels are chosen as `airtime`'s."""

import numpy as np

from gpqm.airspace.route import Cost, nearness
from gpqm.arrays import Floats
from gpqm.models.k_means import tracked_centres_m
from gpqm.planning.links.layout import Layout, gateway_or
from gpqm.planning.links.loads import Loads
from gpqm.planning.links.routing import nearest_routes, with_routes
from gpqm.planning.links.spectrum import with_best_channels
from gpqm.planning.placement.flying import flown
from gpqm.planning.placement.protocol import Placement, placement_at
from gpqm.scenario.scenario import Scenario

_ROUNDS = 3


def centroid(scenario: Scenario) -> Placement:
    """The gateway at the FAPs' centroid, and the relays at their k-means centroids."""
    return place_near(scenario, centroids_m(scenario))


def weighted(scenario: Scenario) -> Placement:
    """As `centroid`, with each FAP weighted by its demand. With no demand, all count alike."""
    return place_near(scenario, weighted_centroids_m(scenario))


def venue(scenario: Scenario) -> Placement:
    return place_near(scenario, evenly_spaced_m(scenario))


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
