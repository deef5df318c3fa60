"""Place the hubs by the traffic, so that the fullest channel is as empty as it can be.

Positions, routes and channels are improved in turn. Several first guesses compete on a sample of
the snapshots. The best is shaken, a relay at a time, and then refined over all of them.
"""

from dataclasses import replace

import numpy as np

from gpqm.arrays import Floats
from gpqm.models.k_means import tracked_centres_m
from gpqm.planning.backhaul.baselines import evenly_spaced_m, first_layout, gateway_or
from gpqm.planning.backhaul.flying import flown, movable_hubs
from gpqm.planning.backhaul.layout import Layout, Placed
from gpqm.planning.backhaul.loads import Loads
from gpqm.planning.backhaul.routing import with_routes
from gpqm.planning.backhaul.shares import at_full_power
from gpqm.planning.backhaul.spectrum import with_best_channels
from gpqm.planning.flight.airspace import flight_box_m
from gpqm.planning.flight.calm import calmed_m
from gpqm.scenario.scenario import Scenario

_STENCIL = np.array(
    [(0, 0, 0), *np.eye(3), *-np.eye(3), (1, 1, 0), (1, -1, 0), (-1, 1, 0), (-1, -1, 0)]
)
_FEWEST_SAMPLES, _SECONDS_PER_SAMPLE = 12, 8
_SAMPLED_ROUNDS, _WHOLE_ROUNDS, _STEPS = 5, 2, 8
_SHAKES_PER_RELAY, _MOST_SHAKES = 4, 16
_PULLS = (0.0, 0.5)  # of the relays toward the gateway
_CALM_VENUE_M = 100  # in a wider one, a metre of flight matters less


def place(scenario: Scenario, relays: int) -> Placed:
    """It is infeasible where a channel would be needed for more than all of the time."""
    loads = Loads(scenario, relays + 1)
    layout, broken = flown(scenario, least_strain(loads, relays), loads.hub_cost)
    layout = with_routes(loads, layout)
    return at_full_power(loads, layout, broken | (loads.channel_loads(layout).max(axis=1) > 1))


def least_strain(loads: Loads, relays: int) -> Layout:
    """Before the flight limits."""
    from scipy.interpolate import make_interp_spline  # slow to load

    scenario, snapshots = loads.scenario, len(loads.scenario.times_s)
    count = min(max(_FEWEST_SAMPLES, snapshots // _SECONDS_PER_SAMPLE), snapshots)
    rows = np.linspace(0, snapshots - 1, count).round().astype(np.int64)
    sample = Loads(scenario.at(rows), relays + 1)
    extent_m = max(float(np.ptp(scenario.venue_m, axis=0).max()), 1.0)
    tried = [_improved(sample, guess_m[rows], extent_m) for guess_m in _guesses_m(loads, relays)]
    best, generator = min(tried, key=sample.overall), np.random.default_rng(0)
    for shake in range(min(_SHAKES_PER_RELAY * relays, _MOST_SHAKES)):
        hubs_m = _shaken_m(sample, best, 1 + shake % relays, generator)
        shaken = _improved(sample, hubs_m, extent_m, is_narrowed=shake // relays % 2 == 0)
        best = min(best, shaken, key=sample.overall)
    if count < snapshots:
        every = np.arange(snapshots)
        nearest = np.rint(np.interp(every, rows, np.arange(count))).astype(np.int64)
        hubs_m = np.asarray(make_interp_spline(rows, best.hubs_m, k=1)(every), dtype=float)
        best = replace(best, hubs_m=hubs_m, parents=best.parents[nearest])
    for _ in range(_WHOLE_ROUNDS):
        best = with_routes(loads, best)
        for hub in movable_hubs(scenario, best):
            best = _descended(loads, best, hub, extent_m / 25)
            metre = min(_CALM_VENUE_M / extent_m, 1)
            best = best.moved(hub, calmed_m(best.hubs_m[:, hub], loads.hub_cost(best, hub), metre))
    return with_best_channels(loads, best)


def _guesses_m(loads: Loads, relays: int) -> list[Floats]:
    """Some relays form a trunk from the gateway to the traffic, and the rest sit amid clusters."""
    scenario, weights = loads.scenario, loads.arrivals
    middle_m = tracked_centres_m(scenario.positions_m, weights, 1)
    gateway_m = gateway_or(scenario, middle_m[:, 0])
    if not relays:
        return [gateway_m]
    guesses_m = [evenly_spaced_m(scenario, relays)]
    for trunks in range(min(relays, 3) if scenario.settings.network.gateway_m else 1):
        trunk_m = gateway_m + (np.arange(1, trunks + 1) / (trunks + 1))[:, None] * (
            middle_m - gateway_m
        )
        centres_m = tracked_centres_m(scenario.positions_m, weights, relays - trunks)
        for pull in _PULLS:
            guesses_m.append(
                np.hstack([gateway_m, trunk_m, centres_m + pull * (gateway_m - centres_m)])
            )
    if not scenario.settings.network.gateway_m:  # the gateway takes a cluster of its own
        centres_m = tracked_centres_m(scenario.positions_m, weights, relays + 1)
        nearness = np.argsort(np.linalg.norm(centres_m - middle_m, axis=2).mean(axis=0))
        guesses_m += [centres_m[:, np.roll(nearness, -first)] for first in range(2)]
    return guesses_m


def _shaken_m(loads: Loads, layout: Layout, hub: int, generator: np.random.Generator) -> Floats:
    """The hubs, with one relay put halfway along a link. A link's airtime sets its chance."""
    airtime = (loads.traffic(layout) * loads.links_s(layout)).sum(axis=(0, 2))
    child = generator.choice(len(airtime), p=airtime / airtime.sum())
    parent_m = layout.hubs_m[np.arange(len(layout.parents)), layout.parents[:, child]]
    return layout.moved(hub, (loads.children_m(layout)[:, child] + parent_m) / 2).hubs_m


def _improved(loads: Loads, hubs_m: Floats, extent_m: float, is_narrowed: bool = False) -> Layout:
    """Hubs settle where their channels suit them, so some starts try narrower ones first."""
    layout = with_best_channels(loads, first_layout(loads, hubs_m), is_narrowed)
    for turn, step_m in enumerate(extent_m / np.geomspace(6, 20, _SAMPLED_ROUNDS)):
        for hub in movable_hubs(loads.scenario, layout)[::-1]:
            layout = _descended(loads, layout, hub, step_m)
        routed = with_routes(loads, layout, is_flight=False)
        layout = with_best_channels(loads, routed, is_narrowed and turn < _SAMPLED_ROUNDS // 2)
    return layout


def _descended(loads: Loads, layout: Layout, hub: int, step_m: float) -> Layout:
    cost, box_m = loads.hub_cost(layout, hub), flight_box_m(loads.scenario)
    best_m = layout.hubs_m[:, hub]
    for shrunk_m in step_m * 0.6 ** np.arange(_STEPS):
        x_m = np.clip(best_m[:, None] + shrunk_m * _STENCIL, *box_m)
        best_m = x_m[np.arange(len(x_m)), cost(x_m).argmin(axis=1)]
    return layout.moved(hub, best_m)
