"""The `airtime` placement."""

from dataclasses import replace
from functools import partial

import numpy as np

from gpqm.arrays import Floats
from gpqm.planning.airtime_load import (
    FULL_AIRTIME,
    airtime_share,
    chunks,
)
from gpqm.planning.feasibility import refuse_snapshots, require_position
from gpqm.planning.flight.airspace import best_allowed, flight_box_m, is_allowed
from gpqm.planning.flight.calm import calmed_m
from gpqm.planning.flight.route import needs_route
from gpqm.planning.flight.track import fly_track
from gpqm.planning.placement.gwp import least_power_position_m, shared_power
from gpqm.planning.placement.protocol import Placement, placement_at
from gpqm.planning.power import hearing_floor_dbm, power_cost_note, power_limit_dbm, schedule_power
from gpqm.scenario.scenario import Scenario

_STENCIL = np.indices((3, 3, 3)).reshape(3, -1).T - 1.0
_BEYOND_ANY_RADIO_DBM = 200.0


def place(scenario: Scenario) -> Placement:
    """Where the demand takes the least airtime, at GPQM's power or the least that carries it."""
    if scenario.settings.planner.airtime_power == "least" and scenario.held_power_dbm is None:
        return _place_at_least_power(scenario)
    power_dbm, infeasible = shared_power(scenario)
    ideal_m = _search(scenario, power_dbm, least_power_position_m(scenario))
    gateway_m = fly_track(scenario, ideal_m, partial(airtime_share, scenario, power_dbm))
    return placement_at(scenario, gateway_m, power_dbm, infeasible)


def least_airtime_m(scenario: Scenario, power_dbm: Floats, start_m: Floats) -> Floats:
    """Each snapshot's best allowed position."""
    return np.concatenate(
        [_descend(scenario.at(rows), power_dbm[rows], start_m[rows]) for rows in chunks(scenario)]
    )


def _search(scenario: Scenario, power_dbm: Floats, start_m: Floats) -> Floats:

    def airtime(x_m: Floats) -> Floats:
        parts = [(scenario.at(rows), power_dbm[rows], x_m[rows]) for rows in chunks(scenario)]
        return np.concatenate([_allowed_airtime(*part) for part in parts])

    return calmed_m(least_airtime_m(scenario, power_dbm, start_m), airtime)


def _allowed_airtime(scenario: Scenario, power_dbm: Floats, x_m: Floats) -> Floats:
    return np.where(is_allowed(scenario, x_m), airtime_share(scenario, power_dbm, x_m), np.inf)


def _descend(scenario: Scenario, power_dbm: Floats, start_m: Floats) -> Floats:
    """The MCS steps make many local minima: a grid finds the valley, and a stencil its floor."""
    low_m, high_m = scenario.positions_m.min(axis=1), scenario.positions_m.max(axis=1)
    grid = np.indices((9, 9, 2)).reshape(3, -1).T / (8, 8, 1)
    x_m = low_m[:, None] + grid * (high_m - low_m)[:, None]
    step_m = np.maximum((high_m - low_m).max(axis=1) / 12, scenario.settings.planner.separation_m)
    best_m = start_m
    for _ in range(16):
        x_m = np.concatenate([best_m[:, None], np.clip(x_m, *flight_box_m(scenario))], axis=1)
        airtime = _allowed_airtime(scenario, power_dbm, x_m)
        best_m = x_m[np.arange(len(x_m)), airtime.argmin(axis=1)]
        x_m = best_m[:, None] + step_m[:, None, None] * _STENCIL
        step_m = step_m * 0.7
    return best_m


def _place_at_least_power(scenario: Scenario) -> Placement:
    start_m = require_position(
        scenario, best_allowed(scenario, np.ones(scenario.demand_mbps.shape))
    )
    ideal_m = start_m
    # The best position and the least power depend on each other, and settle in a few rounds.
    for _ in range(3):
        needed_dbm = np.minimum(_carrying_power_dbm(scenario, ideal_m), power_limit_dbm(scenario))
        ideal_m = _search(scenario, needed_dbm, ideal_m)
    gateway_m = fly_track(scenario, ideal_m, partial(airtime_share, scenario, needed_dbm))
    flown_dbm = _carrying_power_dbm(scenario, gateway_m)
    power_dbm, short = schedule_power(scenario, flown_dbm)

    def explain(at: slice) -> str:
        limit_dbm = np.array([power_limit_dbm(scenario)])
        airtime = airtime_share(scenario.at(at), limit_dbm, gateway_m[at, None]).item()
        if airtime <= FULL_AIRTIME:
            return f"the FAPs cannot hear each other at {limit_dbm[0]:g} dBm: raise max_power_dbm"
        power = (
            f"{flown_dbm[at][0]:.1f} dBm or "
            if flown_dbm[at][0] < _BEYOND_ANY_RADIO_DBM - 1
            else ""
        )
        return (
            f"the demand of all FAPs together does not fit the channel at {limit_dbm[0]:g} dBm. "
            f"{power}{FULL_AIRTIME / airtime:.0%} of the demand would do"
        )

    refuse_snapshots(scenario, short, explain)
    placement = placement_at(scenario, gateway_m, power_dbm, short)
    if not needs_route(scenario):
        return placement
    return replace(
        placement, notes=(power_cost_note(flown_dbm - _carrying_power_dbm(scenario, ideal_m)),)
    )


def _carrying_power_dbm(scenario: Scenario, gateway_m: Floats) -> Floats:
    low_dbm, high_dbm = np.zeros(len(gateway_m)), np.full(len(gateway_m), _BEYOND_ANY_RADIO_DBM)
    for _ in range(16):
        middle_dbm = (low_dbm + high_dbm) / 2
        fits = airtime_share(scenario, middle_dbm, gateway_m[:, None])[:, 0] <= FULL_AIRTIME
        low_dbm, high_dbm = (
            np.where(fits, low_dbm, middle_dbm),
            np.where(fits, middle_dbm, high_dbm),
        )
    if scenario.settings.network.direction == "downlink":
        return low_dbm
    # Hidden FAPs would collide far more than the model allows for.
    return np.maximum(low_dbm, hearing_floor_dbm(scenario))
