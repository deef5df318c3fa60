"""GWP, the placement half of GPQM: an MCS for each link, the positions, and the least power.

The paper has no rule for a tree of relays or its channels, so those are the ones `airtime` finds.
It believes in free space, and only keeps clear of the buildings and the terrain.
"""

from dataclasses import replace

import numpy as np

from gpqm.airspace.allowed import best_allowed
from gpqm.airspace.route import Cost
from gpqm.arrays import Floats
from gpqm.models.one_centre import one_centre, worst_cost
from gpqm.models.propagation import distances_m
from gpqm.planning.feasibility import refuse_snapshots, require_position
from gpqm.planning.links.layout import Layout, gateway_or, lone_gateway, movable_hubs
from gpqm.planning.links.loads import Loads
from gpqm.planning.placement.flying import flown
from gpqm.planning.placement.gwp_hints import explain
from gpqm.planning.placement.gwp_needs import Needs, needs_of, one_hop_needs
from gpqm.planning.placement.protocol import Placement
from gpqm.planning.placement.relay_search import least_loaded_layouts
from gpqm.planning.power.limits import link_limits_dbm
from gpqm.planning.power.schedule import cell_power_dbm
from gpqm.scenario.scenario import Scenario
from gpqm.site.site import FREE_SPACE

_OVER_POWER_COST = 100
_SWEEPS = 12
_UNUSED = 1e-6  # the weight of a link that carries nothing


def gwp(scenario: Scenario) -> Placement:
    scenario = replace(scenario, belief=FREE_SPACE)
    wanted, needs = _wanted(scenario)
    weights = np.where(wanted.tree.by_link(1) > 0, 1, _UNUSED) * needs.urgency
    for _ in range(_SWEEPS if scenario.relays else 0):
        for hub in movable_hubs(scenario)[::-1]:
            ends = _far_ends(scenario, wanted, hub, weights)
            wanted = wanted.moved(hub, one_centre(*ends, scenario.flight_box_m))
    # A relay's neighbours move after it, so only a lone gateway knows when it is over the limit.
    most_mw = np.inf if scenario.relays else 10 ** (scenario.settings.radio.max_power_dbm / 10)

    def cost_of(layout: Layout, hub: int) -> Cost:
        ends_m, own = _far_ends(scenario, layout, hub, weights)

        def cost(x_m: Floats) -> Floats:
            power_mw = worst_cost(x_m, ends_m[:, None], own[:, None]) ** 2
            return np.asarray(power_mw + _OVER_POWER_COST * np.maximum(power_mw - most_mw, 0))

        return cost

    layout = flown(scenario, wanted, cost_of)
    placement, needed_dbm = (
        at_least_power(scenario, layout, needs),
        _needed_dbm(scenario, layout, needs),
    )
    if scenario.relays or not (movable_hubs(scenario) and scenario.airspace().needs_route):
        return placement
    extra_db = needed_dbm.max(axis=1) - _needed_dbm(scenario, wanted, needs).max(axis=1)
    note = (
        f"against each snapshot's best allowed position, a track that can be flown costs "
        f"{extra_db.mean():.2f} dB of power on average, and {extra_db.max():.2f} dB at most."
    )
    return replace(placement, notes=(note,))


def at_least_power(scenario: Scenario, layout: Layout, needs: Needs) -> Placement:
    """With the power at which, in free space, every link has the MCS that it needs."""
    needed_dbm, limits_dbm = _needed_dbm(scenario, layout, needs), link_limits_dbm(scenario, layout)
    infeasible = np.asarray(((needed_dbm > limits_dbm + 1e-9) | ~needs.served).any(axis=1))
    refuse_snapshots(scenario, infeasible, lambda at: explain(scenario.at(at), needed_dbm[at][0]))
    power_dbm = cell_power_dbm(scenario, layout, np.where(needs.served, needed_dbm, limits_dbm))
    return Placement(
        layout, power_dbm, needs.mcs, needs.shares_mbps, infeasible, needs_its_mcs=True
    )


def least_power_position_m(scenario: Scenario) -> Floats:
    """Each snapshot's best allowed position for a gateway with no relay."""
    return _wanted(scenario)[0].hubs_m[:, 0]


def _wanted(scenario: Scenario) -> tuple[Layout, Needs]:
    """A lone gateway's exact optimum, or else the tree that the hubs start from."""
    if scenario.relays:
        layout = next(
            least_loaded_layouts(
                Loads(replace(scenario, held_power_dbm=None, site=FREE_SPACE).at_unit_load())
            )
        )
        return layout, needs_of(scenario, layout)
    needs, faps_m = one_hop_needs(scenario), scenario.positions_m
    if movable_hubs(scenario):
        best_m = require_position(
            scenario, best_allowed(scenario.airspace(), faps_m, needs.urgency)
        )
    else:
        best_m = gateway_or(scenario, faps_m[:, 0])[:, 0]
    return lone_gateway(scenario, best_m), needs


def _needed_dbm(scenario: Scenario, layout: Layout, needs: Needs) -> Floats:
    """On each child's link. One that carries nothing needs 0 dBm."""
    parents_m = np.take_along_axis(layout.hubs_m, layout.parents[..., None], axis=1)
    lengths_m = np.maximum(distances_m(layout.children_m(scenario), parents_m), 1e-2)
    return np.where(layout.tree.by_link(1) > 0, 20 * np.log10(needs.weights * lengths_m), 0)


def _far_ends(
    scenario: Scenario, layout: Layout, hub: int, weights: Floats
) -> tuple[Floats, Floats]:
    """The other end of each of a hub's links, and that link's weight.

    A hub's children change over time, but the arrays keep a column for every child. In a relay's
    own column stands its parent. A column with no link repeats the heaviest link, which leaves the
    worst of them as it is.
    """
    ends_m, is_linked = layout.children_m(scenario), layout.parents == hub
    every = np.arange(len(ends_m))
    if hub:
        as_child = scenario.faps + hub - 1
        ends_m[:, as_child] = layout.hubs_m[every, layout.parents[:, as_child]]
        is_linked[:, as_child] = True
    heaviest = np.where(is_linked, weights, -1).argmax(axis=1)
    chosen = every[:, None], np.where(is_linked, np.arange(is_linked.shape[1]), heaviest[:, None])
    return ends_m[chosen], weights[chosen]
