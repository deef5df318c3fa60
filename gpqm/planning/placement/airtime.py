"""The `airtime` placement: where the fullest channel is as empty as it can be."""

import functools
import pickle
from dataclasses import replace
from itertools import islice

from gpqm.airspace.calm import calmed_m
from gpqm.airspace.route import Cost
from gpqm.arrays import Floats
from gpqm.models.propagation import distances_m
from gpqm.planning.limits import check_limits
from gpqm.planning.links.layout import Layout, lone_gateway, movable_hubs
from gpqm.planning.links.loads import Loads, for_the_demand
from gpqm.planning.links.routing import with_routes
from gpqm.planning.placement.descent import allowed_cost, cheapest_m
from gpqm.planning.placement.flying import flown
from gpqm.planning.placement.protocol import Placement, placement_at
from gpqm.planning.placement.relay_search import least_loaded_layouts
from gpqm.planning.placement.simple import simple
from gpqm.scenario.scenario import Scenario

_COST_PER_M = 5e-4  # in flight, as a share of the airtime: noise must not make the gateway dart
_MORE_LAYOUTS = 5
_LAYOUTS = 3  # as many as the placement `simple` has


def airtime(scenario: Scenario) -> Placement:
    """With relays it offers a few layouts for a trial.

    Airtime alone cannot rank those that are close: it leaves out that slow links which contend on
    one channel need a short backlog to keep the delay, and then lose packets.
    """
    loads = Loads(scenario)
    if scenario.under_way or scenario.settings.is_papers_network:
        search = _Search(scenario)
    else:
        search = _search_for(pickle.dumps(scenario.at_unit_load()))
    placements = [_placed(loads, layout) for layout in search.best]
    if all(each.infeasible.any() for each in placements) and not scenario.under_way:
        further = (_placed(loads, layout) for layout in search.further)
        placements += islice((each for each in further if not each.infeasible.any()), 1)
    return replace(placements[0], alternatives=tuple(placements[1:]))


class _Search:
    """The layouts for one scenario as they can be flown. Each is found when it is first needed."""

    def __init__(self, scenario: Scenario) -> None:
        self._loads = Loads(scenario)
        self._wanted = (
            least_loaded_layouts(self._loads) if scenario.relays else iter([_lone(scenario)])
        )
        self.best = [*map(self._flown, islice(self._wanted, _LAYOUTS))]

    @functools.cached_property
    def further(self) -> list[Layout]:
        """The search is a heuristic, so its runners-up and the simple layouts get a chance too."""
        if not (scenario := self._loads.scenario).relays:
            return []
        first = simple(scenario)
        rivals = [each.layout for each in (first, *first.alternatives)]
        return [*map(self._flown, islice(self._wanted, _MORE_LAYOUTS)), *rivals]

    def _flown(self, wanted: Layout) -> Layout:
        loads = self._loads
        is_slow = bool(loads.scenario.site.buildings or loads.scenario.site.terrain)
        return with_routes(loads, flown(loads.scenario, wanted, loads.hub_cost, is_slow))


@functools.lru_cache(maxsize=4)
def _search_for(pickled_scenario: bytes) -> _Search:
    """All loads of a scenario share one search, which is why a lower load can only fit better."""
    return _Search(pickle.loads(pickled_scenario))


def _lone(scenario: Scenario) -> Layout:
    track_m = least_airtime_m(scenario)
    if movable_hubs(scenario) and not scenario.under_way:
        track_m = calmed_m(track_m, lambda x_m: allowed_cost(scenario, _airtime_cost, x_m))
    return lone_gateway(scenario, track_m)


def _placed(loads: Loads, layout: Layout) -> Placement:
    """Beyond the paper's network, it is infeasible where the demand overfills a channel."""
    scenario, placement = loads.scenario, placement_at(loads, layout)
    if scenario.settings.is_papers_network:
        return placement
    fullest = Loads(for_the_demand(scenario)).channel_loads(layout).max(axis=1)
    breaks_a_limit = check_limits(scenario.changed("planner", best_effort=True), placement)
    return replace(placement, infeasible=(fullest > 1) | breaks_a_limit)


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
