"""TOPA (arXiv 2307.16490): GWP with one more condition, that the gateway sees every FAP."""

from dataclasses import replace

import numpy as np

from gpqm.airspace.route import Cost
from gpqm.arrays import Floats
from gpqm.models.one_centre import worst_cost
from gpqm.planning.feasibility import refuse_snapshots
from gpqm.planning.links.layout import lone_gateway
from gpqm.planning.placement.descent import cheapest_m
from gpqm.planning.placement.flying import flown
from gpqm.planning.placement.gwp import at_least_power, gwp
from gpqm.planning.placement.gwp_needs import one_hop_needs
from gpqm.planning.placement.protocol import Placement
from gpqm.scenario.scenario import Scenario
from gpqm.site.site import FREE_SPACE

_BLOCKED_COST = 1e3  # as a multiple of the power


def topa(scenario: Scenario) -> Placement:
    """Like GWP it takes a link in sight to be one in free space, even if it grazes an edge."""
    if not scenario.site.has_obstacles:
        return gwp(scenario)
    wanted, cost = lone_gateway(scenario, in_sight_m(scenario)), _power_in_sight(scenario)
    layout = flown(scenario, wanted, lambda *_: cost)
    is_blind = scenario.site.obstruction_m(scenario.positions_m, layout.hubs_m).max(axis=1) > 0
    cause = "no allowed point was found that sees every FAP"
    refuse_snapshots(scenario, is_blind, cause)
    placement = at_least_power(
        replace(scenario, belief=FREE_SPACE), layout, one_hop_needs(scenario)
    )
    return replace(placement, infeasible=placement.infeasible | is_blind)


def in_sight_m(scenario: Scenario) -> Floats:
    """Each snapshot's point of the least power that sees all FAPs, or else the most of them."""
    return cheapest_m(replace(scenario, belief=None), _power_in_sight)


def _power_in_sight(scenario: Scenario) -> Cost:
    faps_m = scenario.positions_m[:, None]
    urgency = one_hop_needs(scenario).urgency[:, None]

    def cost(x_m: Floats) -> Floats:
        detours_m = scenario.site.obstruction_m(x_m[:, :, None], faps_m)
        # The depth of a shadow shows the search the way out of it.
        blocked = ((detours_m > 0) + np.sqrt(detours_m)).sum(axis=2)
        return np.asarray(worst_cost(x_m, faps_m, urgency) ** 2 * (1 + _BLOCKED_COST * blocked))

    return cost
