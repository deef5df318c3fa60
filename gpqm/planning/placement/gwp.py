"""GWP, the placement half of GPQM: an MCS for each FAP, the least power, and the position."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gpqm.arrays import Flags, Floats
from gpqm.models import propagation, queueing
from gpqm.models.one_centre import worst_cost
from gpqm.planning.feasibility import refuse_snapshots, require_position
from gpqm.planning.flight.airspace import best_allowed
from gpqm.planning.flight.route import needs_route
from gpqm.planning.flight.track import fly_track
from gpqm.planning.placement.protocol import Placement
from gpqm.planning.power import power_cost_note, power_floor_dbm, power_limit_dbm, schedule_power
from gpqm.scenario.regions import NAMES
from gpqm.scenario.scenario import Scenario
from gpqm.words import plural

_BINDING_DB = 0.01
_OVER_POWER_COST = 100


def gwp(scenario: Scenario) -> Placement:
    rows, served = choose_rows(scenario)
    weights = _weights(scenario, rows)
    ideal_m = least_power_position_m(scenario)
    most_mw = 10 ** (scenario.settings.radio.max_power_dbm / 10)

    def cost(x_m: Floats) -> Floats:
        power_mw = worst_cost(x_m, scenario.positions_m[:, None], weights[:, None]) ** 2
        return np.asarray(power_mw + _OVER_POWER_COST * np.maximum(power_mw - most_mw, 0))

    gateway_m = fly_track(scenario, ideal_m, cost)
    needed_dbm = _power_dbm(scenario, gateway_m, weights)
    extra_db = needed_dbm - _power_dbm(scenario, ideal_m, weights)
    power_dbm, short = schedule_power(scenario, needed_dbm)
    infeasible = short | ~served.all(axis=1)
    refuse_snapshots(
        scenario, infeasible, lambda at: _explain(scenario.at(at), gateway_m[at], needed_dbm[at])
    )
    return Placement(
        gateway_m=gateway_m,
        power_dbm=np.where(infeasible, power_limit_dbm(scenario), power_dbm),
        mcs=np.array(scenario.table.mcs)[rows],
        capacity_mbps=scenario.table.shares_mbps(scenario.faps)[rows],
        infeasible=infeasible,
        notes=(power_cost_note(extra_db),) if needs_route(scenario) else (),
    )


def shared_power(scenario: Scenario) -> tuple[Floats, Flags]:
    """The power that other placements fly with, and where it is infeasible.

    That is GPQM's, so that power explains no gain. A fixed power leaves GWP out of it.
    """
    if scenario.held_power_dbm is not None:
        return scenario.held_power_dbm, np.zeros(len(scenario.times_s), dtype=bool)
    if scenario.settings.radio.power_dbm is None:
        reference = gwp(scenario)
        return reference.power_dbm, reference.infeasible
    power_dbm, unheard = schedule_power(scenario, np.zeros(len(scenario.times_s)))
    refuse_snapshots(scenario, unheard, lambda at: _explain_hearing(scenario.at(at)))
    return power_dbm, unheard


def least_power_position_m(scenario: Scenario) -> Floats:
    """Each snapshot's best allowed position, before the limits on the track."""
    weights = _weights(scenario, choose_rows(scenario)[0])
    return require_position(scenario, best_allowed(scenario, weights))


def demand_limits_mbps(scenario: Scenario, shares_mbps: Floats) -> Floats:
    """Each share serves demands below this: within itself, and within the delay."""
    planner = scenario.settings.planner
    mu = queueing.packets_per_s(shares_mbps, scenario.settings.simulation.packet_bytes)
    load = queueing.highest_load(mu, planner.max_delay_ms / 1e3)
    return shares_mbps * np.minimum(load, 1 / (1 + planner.capacity_margin))


def _row_limits_mbps(scenario: Scenario) -> Floats:
    return demand_limits_mbps(scenario, scenario.table.shares_mbps(scenario.faps))


def choose_rows(scenario: Scenario) -> tuple[NDArray[np.intp], Flags]:
    """Each FAP's lowest row of the table that serves it, and whether any does."""
    limits_mbps = np.maximum.accumulate(_row_limits_mbps(scenario))
    rows = np.searchsorted(limits_mbps, scenario.demand_mbps, side="right")
    return np.minimum(rows, len(limits_mbps) - 1), rows < len(limits_mbps)


def least_power_dbm(scenario: Scenario) -> Floats:
    """Before rounding and flight limits. Infinite where no MCS serves some FAP."""
    rows, served = choose_rows(scenario)
    weights = _weights(scenario, rows)
    power_dbm = _power_dbm(scenario, best_allowed(scenario, weights), weights)
    return np.where(served.all(axis=1) & ~np.isnan(power_dbm), power_dbm, np.inf)


def _weights(scenario: Scenario, rows: NDArray[np.intp]) -> Floats:
    """A FAP at distance d needs a power of 20 log10(weight x d) dBm."""
    weights: Floats = 10 ** (
        (np.array(scenario.table.snr_db) - propagation.gain_db(scenario.channel)) / 20
    )
    return weights[rows]


def _power_dbm(scenario: Scenario, gateway_m: Floats, weights: Floats) -> Floats:
    return 20 * np.log10(worst_cost(gateway_m, scenario.positions_m, weights))


def _explain(snapshot: Scenario, gateway_m: Floats, needed_dbm: Floats) -> str:
    rows, served = choose_rows(snapshot)
    limits_mbps, limit_dbm = _row_limits_mbps(snapshot), power_limit_dbm(snapshot)
    if not served.all():
        asked = ", ".join(f"{mbps:.1f}" for mbps in snapshot.demand_mbps[~served][:10])
        cure = (
            f"A demand below {limits_mbps.max():.1f} Mbit/s each, or more gateways, would do"
            if limits_mbps.max() > 0
            else "No demand would do: raise max_delay_ms"
        )
        return (
            f"no MCS carries the demand of {_named(snapshot, ~served[0])} ({asked} Mbit/s) within "
            f"{snapshot.settings.planner.max_delay_ms:g} ms, at any power. {cure}"
        )
    if power_floor_dbm(snapshot)[0] > needed_dbm[0]:
        return _explain_hearing(snapshot)
    costs = _weights(snapshot, rows) * propagation.distances_m(
        gateway_m[:, None], snapshot.positions_m
    )
    binding = 20 * np.log10(costs[0]) > needed_dbm[0] - _BINDING_DB
    return (
        f"reaching {_named(snapshot, binding)} takes {needed_dbm[0]:.2f} dBm, over the limit of "
        f"{limit_dbm:g} dBm. {_more_power(snapshot, needed_dbm[0])}"
        f"{_lower_demand(snapshot, limits_mbps, limit_dbm)}"
    )


def _explain_hearing(snapshot: Scenario) -> str:
    floor_dbm = power_floor_dbm(snapshot)[0]
    return (
        f"the FAPs need {floor_dbm:.2f} dBm to hear each other, over the limit of "
        f"{power_limit_dbm(snapshot):g} dBm. {_more_power(snapshot, floor_dbm)}"
    )


def _more_power(scenario: Scenario, needed_dbm: float) -> str:
    radio, allowed_dbm = scenario.settings.radio, scenario.channel_limits_dbm[scenario.channel]
    if needed_dbm > allowed_dbm:
        rule = f"{NAMES[radio.region]} allows {allowed_dbm:g} dBm on channel {scenario.channel}"
        return f"Since {rule}, more power is not legal. A smaller area would do"
    key = "max_power_dbm" if radio.power_dbm is None else "power_dbm"
    return f"{key} = {np.ceil(needed_dbm):g} would do"


def _lower_demand(snapshot: Scenario, limits_mbps: Floats, limit_dbm: float) -> str:
    for cap_mbps in sorted(limits_mbps[limits_mbps > 0], reverse=True)[1:]:
        capped_mbps = np.minimum(snapshot.demand_mbps, np.nextafter(cap_mbps, 0))
        if least_power_dbm(replace(snapshot, demand_mbps=capped_mbps))[0] <= limit_dbm:
            return f", and so would demands below {cap_mbps:.1f} Mbit/s"
    return "; no lower demand would"


def _named(scenario: Scenario, faps: Flags) -> str:
    ids = scenario.fap_ids[faps]
    more = f" and {len(ids) - 10} more" if len(ids) > 10 else ""
    return f"{plural('FAP', len(ids))} {', '.join(map(str, ids[:10]))}{more}"
