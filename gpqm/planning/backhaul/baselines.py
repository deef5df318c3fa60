"""Relays that ignore the traffic. Their routes and channels are chosen as `airtime`'s are."""

import numpy as np

from gpqm.arrays import Floats
from gpqm.models.k_means import tracked_centres_m
from gpqm.models.propagation import distances_m
from gpqm.planning.backhaul.flying import flown
from gpqm.planning.backhaul.layout import Layout, Placed
from gpqm.planning.backhaul.loads import Loads
from gpqm.planning.backhaul.routing import with_routes
from gpqm.planning.backhaul.shares import at_full_power
from gpqm.planning.backhaul.spectrum import usable_channels, with_best_channels
from gpqm.planning.flight.airspace import flight_box_m
from gpqm.planning.flight.route import Cost
from gpqm.scenario.scenario import Scenario

_ROUNDS = 3


def centroid(scenario: Scenario, relays: int) -> Placed:
    """The gateway at the FAPs' centroid, and the relays at their k-means centroids."""
    gateway_m = gateway_or(scenario, scenario.positions_m.mean(axis=1))
    equal = np.ones(scenario.demand_mbps.shape)
    relays_m = [tracked_centres_m(scenario.positions_m, equal, relays)] if relays else []
    return _place_near(scenario, np.hstack([gateway_m, *relays_m]))


def venue(scenario: Scenario, relays: int) -> Placed:
    return _place_near(scenario, evenly_spaced_m(scenario, relays))


def evenly_spaced_m(scenario: Scenario, relays: int) -> Floats:
    """The hubs on a ring about the venue's centre, or on the way from a fixed gateway to there."""
    centre_m = scenario.venue_m.mean(axis=0)
    shares = np.arange(1, relays + 1)[:, None] / (relays or 1)
    gateway_m = gateway_or(scenario, np.tile(centre_m, (len(scenario.times_s), 1)))
    if scenario.settings.network.gateway_m:
        relays_m = gateway_m + shares * (centre_m - gateway_m)
    else:
        angles = 2 * np.pi * shares
        ring = np.hstack([np.cos(angles), np.sin(angles), 0 * angles])
        relays_m = gateway_m + ring * np.ptp(scenario.venue_m, axis=0) / 4
    return np.hstack([gateway_m, relays_m])


def gateway_or(scenario: Scenario, track_m: Floats) -> Floats:
    """The fixed gateway if there is one, shape (snapshots, 1, 3)."""
    fixed_m = scenario.settings.network.gateway_m
    if fixed_m:
        track_m = np.tile(np.array(fixed_m, dtype=float), (len(track_m), 1))
    return track_m[:, None]


def first_layout(loads: Loads, hubs_m: Floats) -> Layout:
    """Each FAP with its nearest hub, and each relay with the nearest that is nearer the gateway."""
    scenario = loads.scenario
    hubs_m = hubs_m.copy()
    hubs_m[:, 1:] = np.clip(hubs_m[:, 1:], *flight_box_m(scenario))
    nearest = distances_m(scenario.positions_m[:, :, None], hubs_m[:, None]).argmin(axis=2)
    apart_m = distances_m(hubs_m[:, :, None], hubs_m[:, None]).mean(axis=0)
    is_inward = apart_m[0] < apart_m[0, :, None]
    tree = np.where(is_inward, apart_m, np.inf).argmin(axis=1)[1:]
    parents = np.hstack([nearest, np.tile(tree, (len(nearest), 1))])
    channels = (usable_channels(scenario)[0],) * hubs_m.shape[1]
    return Layout(hubs_m, parents, channels)


def _place_near(scenario: Scenario, wanted_m: Floats) -> Placed:
    def nearness(_: Layout, hub: int) -> Cost:
        return lambda x_m: 1 + distances_m(x_m, wanted_m[:, hub, None]) ** 2

    loads = Loads(scenario, wanted_m.shape[1])
    first = with_best_channels(loads, first_layout(loads, wanted_m))
    layout, broken = flown(scenario, first, nearness)
    for _ in range(_ROUNDS):
        layout = with_best_channels(loads, with_routes(loads, layout))
    return at_full_power(loads, layout, broken)
