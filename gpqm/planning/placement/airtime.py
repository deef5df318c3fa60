"""The `airtime` placement: where the fullest channel is as empty as it can be."""

from dataclasses import replace
from itertools import islice

import numpy as np

from gpqm.airspace.allowed import is_allowed
from gpqm.airspace.calm import calmed_m
from gpqm.arrays import Floats
from gpqm.planning.links.layout import Layout, lone_gateway, movable_hubs
from gpqm.planning.links.loads import Loads, for_the_demand
from gpqm.planning.links.routing import with_routes
from gpqm.planning.placement.flying import flown
from gpqm.planning.placement.gwp import least_power_position_m
from gpqm.planning.placement.protocol import Placement, placement_at
from gpqm.planning.placement.relay_search import least_strain
from gpqm.scenario.scenario import Scenario

_STENCIL = np.indices((3, 3, 3)).reshape(3, -1).T - 1.0
_CHUNK_CELLS = 4096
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
    if movable_hubs(scenario):
        track_m = calmed_m(track_m, lambda x_m: _allowed_airtime(scenario, x_m))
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
    """Each snapshot's best allowed position for a gateway with no relay.

    The MCS steps make many local minima: a grid finds the valley, and a stencil its floor.
    """
    return np.concatenate([_descended_m(scenario.at(rows)) for rows in _chunks(scenario)])


def _descended_m(scenario: Scenario) -> Floats:
    low_m, high_m = scenario.positions_m.min(axis=1), scenario.positions_m.max(axis=1)
    grid = np.indices((9, 9, 2)).reshape(3, -1).T / (8, 8, 1)
    x_m = low_m[:, None] + grid * (high_m - low_m)[:, None]
    step_m = np.maximum((high_m - low_m).max(axis=1) / 12, scenario.settings.planner.separation_m)
    best_m = least_power_position_m(scenario)
    for _ in range(16 if movable_hubs(scenario) else 0):
        x_m = np.concatenate([best_m[:, None], np.clip(x_m, *scenario.flight_box_m)], axis=1)
        best_m = x_m[np.arange(len(x_m)), _allowed_airtime(scenario, x_m).argmin(axis=1)]
        x_m = best_m[:, None] + step_m[:, None, None] * _STENCIL
        step_m = step_m * 0.7
    return best_m


def _allowed_airtime(scenario: Scenario, x_m: Floats) -> Floats:
    """For candidates of shape (snapshots, k, 3). It is infinite where one is not allowed."""
    shares = []
    for rows in _chunks(scenario):
        part = scenario.at(rows)
        cost = Loads(part).hub_cost(lone_gateway(part, x_m[rows, 0]), 0)
        shares.append(np.where(is_allowed(part.airspace(), x_m[rows]), cost(x_m[rows]), np.inf))
    return np.concatenate(shares)


def _chunks(scenario: Scenario) -> list[slice]:
    """Pieces that keep memory linear."""
    size = max(_CHUNK_CELLS // scenario.uavs_m.shape[1], 1)
    return [slice(start, start + size) for start in range(0, len(scenario.times_s), size)]
