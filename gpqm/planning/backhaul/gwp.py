"""GWP at each hop: an MCS for each link, each hub where that takes the least power, and that power.

The paper has no rule for the tree and the channels, so they are those that `airtime` finds.
"""

import numpy as np

from gpqm.arrays import Flags, Floats, Ints
from gpqm.models import propagation
from gpqm.models.one_centre import one_centre, worst_cost
from gpqm.plan.backhaul import links_taken
from gpqm.planning.backhaul.airtime import least_strain
from gpqm.planning.backhaul.flying import flown, movable_hubs
from gpqm.planning.backhaul.layout import Layout, Placed
from gpqm.planning.backhaul.loads import Loads
from gpqm.planning.backhaul.shares import flows_sharing, table_for
from gpqm.planning.flight.airspace import flight_box_m
from gpqm.planning.flight.route import Cost
from gpqm.planning.placement.gwp import demand_limits_mbps
from gpqm.planning.power import schedule_power
from gpqm.scenario.scenario import Scenario

_SWEEPS = 12
_UNUSED = 1e-6  # the weight of a link that carries nothing


def place(scenario: Scenario, relays: int) -> Placed:
    loads = Loads(scenario, relays + 1)
    layout = least_strain(loads, relays)
    mcs, shares_mbps, at_1_m_dbm, served = _choose_rows(scenario, layout)
    hub_limits_dbm = np.array([channel.power_dbm for channel in layout.channels])
    by_hub_dbm = np.minimum(loads.weaker_dbm, hub_limits_dbm)
    limits_dbm = by_hub_dbm[np.arange(len(by_hub_dbm)), layout.parents]
    # A link of this weight times its length above 1 needs more than its weaker end has.
    is_used = links_taken(layout.parents, scenario.faps).any(axis=1)
    weights = np.where(is_used, 1, _UNUSED) * 10 ** ((at_1_m_dbm - limits_dbm) / 20)

    def cost_of(current: Layout, hub: int) -> Cost:
        ends_m, own = _far_ends(loads, current, hub, weights)
        return lambda x_m: worst_cost(x_m, ends_m[:, None], own[:, None]) ** 2

    for _ in range(_SWEEPS if relays else 1):
        for hub in movable_hubs(scenario, layout)[::-1]:
            ends = _far_ends(loads, layout, hub, weights)
            layout = layout.moved(hub, one_centre(*ends, flight_box_m(scenario)))
    layout, broken = flown(scenario, layout, cost_of)
    to_hubs_m = loads.lengths_m(layout)
    lengths_m = np.take_along_axis(to_hubs_m, layout.parents[..., None], axis=2)[..., 0]
    needed_dbm = np.where(is_used, at_1_m_dbm + 20 * np.log10(np.maximum(lengths_m, 1e-2)), 0)
    infeasible = broken | ((needed_dbm > limits_dbm + 1e-9) | ~served).any(axis=1)
    needed_dbm = np.where(served, needed_dbm, limits_dbm)
    by_hub = [
        schedule_power(scenario, np.where(layout.parents == hub, needed_dbm, 0).max(axis=1))[0]
        for hub in range(layout.hubs)
    ]
    return Placed(
        layout, np.minimum(np.column_stack(by_hub), hub_limits_dbm), mcs, shares_mbps, infeasible
    )


def _choose_rows(scenario: Scenario, layout: Layout) -> tuple[Ints, Floats, Floats, Flags]:
    """For each link, the lowest MCS whose share serves its largest flow: that MCS, the share, the
    power that it needs at 1 m, and whether any MCS serves it."""
    flow_mbps = np.maximum(scenario.demand_mbps, scenario.return_mbps)
    largest_mbps = (flow_mbps[..., None] * links_taken(layout.parents, scenario.faps)).max(axis=1)
    flows, shape = flows_sharing(scenario, layout), layout.parents.shape
    mcs, served = np.zeros(shape, np.int64), np.zeros(shape, dtype=bool)
    shares_mbps, at_1_m_dbm = np.zeros((2, *shape))
    for hub, channel in enumerate(layout.channels):
        table, is_own = table_for(scenario, channel), layout.parents == hub
        options_mbps = table.shares_mbps(1) / flows[is_own, None]
        serves = demand_limits_mbps(scenario, options_mbps) > largest_mbps[is_own, None]
        rows = np.where(serves.any(axis=1), serves.argmax(axis=1), len(table.mcs) - 1)
        mcs[is_own], served[is_own] = np.array(table.mcs)[rows], serves.any(axis=1)
        shares_mbps[is_own] = options_mbps[np.arange(len(rows)), rows]
        at_1_m_dbm[is_own] = np.array(table.snr_db)[rows] - propagation.gain_db(channel.number)
    return mcs, shares_mbps, at_1_m_dbm, served


def _far_ends(loads: Loads, layout: Layout, hub: int, weights: Floats) -> tuple[Floats, Floats]:
    """The other ends of a hub's links, and their weights. A relay's own place holds its parent.

    Wherever there is no link, the weightiest one is repeated.
    """
    ends_m, is_linked = loads.children_m(layout), layout.parents == hub
    every = np.arange(len(ends_m))
    if hub:
        as_child = loads.scenario.faps + hub - 1
        ends_m[:, as_child] = layout.hubs_m[every, layout.parents[:, as_child]]
        is_linked[:, as_child] = True
    weightiest = np.where(is_linked, weights, -1).argmax(axis=1)
    chosen = every[:, None], np.where(is_linked, np.arange(is_linked.shape[1]), weightiest[:, None])
    return ends_m[chosen], weights[chosen]
