"""What GWP asks of each link: the lowest MCS whose fair share serves its largest flow."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpqm.airspace.allowed import best_allowed
from gpqm.arrays import Flags, Floats, Ints
from gpqm.models import propagation, queueing
from gpqm.models.one_centre import worst_cost
from gpqm.planning.links.layout import Layout, flows_sharing, lone_gateway, table_for
from gpqm.planning.power.limits import link_limits_dbm
from gpqm.scenario.scenario import Scenario


@dataclass(frozen=True)
class Needs:
    """Arrays of shape (snapshots, children). `served` is False where no MCS would do.

    A link of length d needs a power of 20 log10(weight x d) dBm. For placing the hubs, the weight
    of a link with a lower limit than the scenario's is raised by as much: that is its `urgency`.
    """

    mcs: Ints
    shares_mbps: Floats
    served: Flags
    weights: Floats
    urgency: Floats


def needs_of(scenario: Scenario, layout: Layout) -> Needs:
    tree, shape = layout.tree, layout.parents.shape
    flow_mbps = np.maximum(scenario.demand_mbps, scenario.return_mbps)
    of_relays_mbps = (flow_mbps[..., None] * tree.hops_taken[..., 1:]).max(axis=1)
    largest_mbps, flows = np.hstack([flow_mbps, of_relays_mbps]), flows_sharing(scenario, layout)
    mcs, served = np.zeros(shape, np.int64), np.zeros(shape, dtype=bool)
    shares_mbps, weights = np.zeros((2, *shape))
    for hub, channel in enumerate(layout.channels):
        table = table_for(scenario, channel)
        by_row = 10 ** ((np.array(table.snr_db) - propagation.gain_db(channel.number)) / 20)
        for count in np.unique(flows):
            links, options_mbps = (
                (layout.parents == hub) & (flows == count),
                table.shares_mbps(count),
            )
            rows, served[links] = choose_rows(scenario, options_mbps, largest_mbps[links])
            mcs[links], shares_mbps[links] = np.array(table.mcs)[rows], options_mbps[rows]
            weights[links] = by_row[rows]
    weaker_db = scenario.settings.radio.limit_dbm - link_limits_dbm(scenario, layout)
    return Needs(mcs, shares_mbps, served, weights, weights * 10 ** (weaker_db / 20))


def one_hop_needs(scenario: Scenario) -> Needs:
    """With no relay, the links' needs do not depend on where the gateway is."""
    return needs_of(scenario, lone_gateway(scenario, scenario.positions_m[:, 0]))


def choose_rows(
    scenario: Scenario, shares_mbps: Floats, demand_mbps: Floats
) -> tuple[NDArray[np.intp], Flags]:
    """For each demand, the first of these shares that serves it, and whether any does."""
    limits_mbps = np.maximum.accumulate(demand_limits_mbps(scenario, shares_mbps))
    rows = np.searchsorted(limits_mbps, demand_mbps, side="right")
    return np.minimum(rows, len(limits_mbps) - 1), rows < len(limits_mbps)


def demand_limits_mbps(scenario: Scenario, shares_mbps: Floats) -> Floats:
    """Each share serves demands below this: within itself, and within the delay."""
    planner = scenario.settings.planner
    mu = queueing.packets_per_s(shares_mbps, scenario.settings.simulation.packet_bytes)
    load = queueing.highest_load(mu, planner.max_delay_ms / 1e3)
    return shares_mbps * np.minimum(load, 1 / (1 + planner.capacity_margin))


def least_power_dbm(scenario: Scenario) -> Floats:
    """With no relay, before rounding and flight limits. Infinite where no MCS serves some FAP."""
    needs = one_hop_needs(scenario)
    gateway_m = best_allowed(scenario.airspace(), scenario.positions_m, needs.urgency)
    power_dbm = 20 * np.log10(worst_cost(gateway_m, scenario.positions_m, needs.urgency))
    return np.where(needs.served.all(axis=1) & ~np.isnan(power_dbm), power_dbm, np.inf)
