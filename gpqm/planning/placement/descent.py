"""Search each snapshot for a lone gateway's cheapest allowed position.

The MCS steps and the buildings make many local minima: a grid finds the valleys, and a stencil
their floors.
"""

from collections.abc import Callable

import numpy as np

from gpqm.airspace.allowed import is_allowed
from gpqm.airspace.route import Cost
from gpqm.arrays import Floats
from gpqm.planning.links.layout import movable_hubs
from gpqm.planning.placement.gwp import least_power_position_m
from gpqm.progress import counting
from gpqm.scenario.scenario import Scenario

# The cost for some of a scenario's snapshots.
CostOf = Callable[[Scenario], Cost]

_STENCIL = np.indices((3, 3, 3)).reshape(3, -1).T - 1.0
_CHUNK_CELLS = 4096
_DESCENTS, _DESCENTS_IN_FLIGHT, _SHRINKING = 15, 7, 0.7
_FREE_GRID, _MAP_GRID = (9, 9, 2), (13, 13, 6)
# Over terrain a hub is best high up, unless its links are clear anyway.
_HILL_SHARES = np.indices((17, 17, 2)).reshape(3, -1).T / (16, 16, 2) + (0, 0, 0.5)
_MAP_VALLEYS, _MAP_MARGIN = 4, 0.2


def cheapest_m(scenario: Scenario, cost_of: CostOf) -> Floats:
    return np.concatenate(
        [
            _descended_m(scenario.at(rows), cost_of)
            for rows in counting("searching", _chunks(scenario))
        ]
    )


def allowed_cost(scenario: Scenario, cost_of: CostOf, x_m: Floats) -> Floats:
    """For candidates of shape (snapshots, k, 3). It is infinite where one is not allowed."""
    costs = []
    for rows in _chunks(scenario):
        part = scenario.at(rows)
        costs.append(
            np.where(is_allowed(part.airspace(), x_m[rows]), cost_of(part)(x_m[rows]), np.inf)
        )
    return np.concatenate(costs)


def _descended_m(scenario: Scenario, cost_of: CostOf) -> Floats:
    if scenario.under_way:
        start_m = np.tile(scenario.under_way.hubs_m[0], (len(scenario.times_s), 1))
    else:
        start_m = least_power_position_m(scenario)
    if not movable_hubs(scenario):
        return start_m
    airspace, cost, every = scenario.airspace(), cost_of(scenario), np.arange(len(start_m))[:, None]

    def best_m(x_m: Floats, count: int = 1) -> Floats:
        costs = np.where(is_allowed(airspace, x_m), cost(x_m), np.inf)
        return x_m[every, costs.argsort(axis=1, kind="stable")[:, :count]]

    grid_m, widest_m = _grid_m(scenario)
    start_m = airspace.clip(start_m)
    valleys = _MAP_VALLEYS if scenario.site.has_map else 1
    floors_m = []
    for at_m in np.hsplit(best_m(np.hstack([start_m[:, None], grid_m]), valleys), valleys):
        step_m = np.maximum(widest_m / 12, scenario.settings.planner.separation_m)
        for _ in range(_DESCENTS_IN_FLIGHT if scenario.under_way else _DESCENTS):
            around_m = airspace.clip(at_m + step_m[:, None, None] * _STENCIL)
            at_m, step_m = best_m(np.hstack([at_m, around_m])), step_m * _SHRINKING
        floors_m.append(at_m)
    return best_m(np.hstack(floors_m))[:, 0]


def _grid_m(scenario: Scenario) -> tuple[Floats, Floats]:
    """With its longest side. In free space, no point beyond the FAPs can be the best."""
    if scenario.site.terrain:  # The only point that sees into all valleys may be on any hill.
        grid_m = scenario.airspace().at_shares(_HILL_SHARES)
        widest_m = np.ptp(scenario.flight_box_m[:, :2], axis=0).max() / 2
        return np.tile(grid_m, (len(scenario.times_s), 1, 1)), np.full(
            len(scenario.times_s), widest_m
        )
    low_m, high_m, shape = (
        scenario.positions_m.min(axis=1),
        scenario.positions_m.max(axis=1),
        _FREE_GRID,
    )
    if scenario.site.has_map:
        margin_m = _MAP_MARGIN * (high_m - low_m).max(axis=1, keepdims=True)
        low_m, high_m = np.clip([low_m - margin_m, high_m + margin_m], *scenario.flight_box_m)
        (low_m[:, 2], high_m[:, 2]), shape = scenario.flight_box_m[:, 2], _MAP_GRID
    shares = np.indices(shape).reshape(3, -1).T / np.subtract(shape, 1)
    grid_m = low_m[:, None] + shares * (high_m - low_m)[:, None]
    return np.clip(grid_m, *scenario.flight_box_m), (high_m - low_m).max(axis=1)


def _chunks(scenario: Scenario) -> list[slice]:
    """Pieces that keep memory linear."""
    size = max(_CHUNK_CELLS // scenario.uavs_m.shape[1], 1)
    return [slice(start, start + size) for start in range(0, len(scenario.times_s), size)]
