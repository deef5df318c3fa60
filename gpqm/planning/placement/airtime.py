"""The `airtime` placement: where the fullest channel is as empty as it can be."""

from dataclasses import replace
from itertools import islice

from gpqm.airspace.calm import calmed_m
from gpqm.airspace.route import Cost
from gpqm.arrays import Floats
from gpqm.models.propagation import distances_m
from gpqm.planning.links.layout import Layout, lone_gateway, movable_hubs
from gpqm.planning.links.loads import Loads, for_the_demand
from gpqm.planning.links.routing import with_routes
from gpqm.planning.placement.descent import allowed_cost, cheapest_m
from gpqm.planning.placement.flying import flown
from gpqm.planning.placement.protocol import Placement, placement_at
from gpqm.planning.placement.relay_search import least_strain
from gpqm.scenario.scenario import Scenario

_COST_PER_M = 5e-4  # in flight, as a share of the airtime: noise must not make the gateway dart
_LAYOUTS = 3  # as many as the placement `simple` has


def airtime(scenario: Scenario) -> Placement:
    """With relays it offers a few layouts for a trial.

    Airtime alone cannot rank those that are close: it leaves out that slow links which contend on
    one channel need a short backlog to keep the delay, and then lose packets.
    """
    loads = Loads(scenario)
    if scenario.relays:
        best, *others = (_flown(loads, each) for each in islice(least_strain(loads), _LAYOUTS))
        return replace(best, alternatives=tuple(others))
    track_m = least_airtime_m(scenario)
    if movable_hubs(scenario) and not scenario.under_way:
        track_m = calmed_m(track_m, lambda x_m: allowed_cost(scenario, _airtime_cost, x_m))
    return _flown(loads, lone_gateway(scenario, track_m))


def _flown(loads: Loads, wanted: Layout) -> Placement:
    """Beyond the paper's network, it is infeasible where the demand overfills a channel."""
    scenario = loads.scenario
    layout = with_routes(loads, flown(scenario, wanted, loads.hub_cost))
    placement = placement_at(loads, layout)
    if scenario.settings.is_papers_network:
        return placement
    fullest = Loads(for_the_demand(scenario)).channel_loads(layout).max(axis=1)
    return replace(placement, infeasible=fullest > 1)


def least_airtime_m(scenario: Scenario) -> Floats:
    """Each snapshot's best allowed position for a gateway with no relay."""
    return cheapest_m(scenario, _airtime_cost)


def _airtime_cost(scenario: Scenario) -> Cost:
    cost = Loads(scenario).hub_cost(lone_gateway(scenario, scenario.positions_m[:, 0]), 0)
    if not (under_way := scenario.under_way):
        return cost
    # Flying makes the gains that were learnt stale, and planned rates depend on those the most.
    staleness = 4 if scenario.settings.radio.rate_control == "planned" else 0.5
    per_m = _COST_PER_M * (1 + staleness * scenario.site.shadowing_db)
    return lambda x_m: cost(x_m) * (1 + per_m * distances_m(x_m, under_way.hubs_m[0]))
