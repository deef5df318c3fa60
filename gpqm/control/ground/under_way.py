"""Fit a scheme's decision for one cluster to where its hubs are in flight."""

from dataclasses import replace

import numpy as np

from gpqm.arrays import Floats, Ints
from gpqm.models.propagation import distances_m
from gpqm.planning.links.loads import Loads
from gpqm.planning.links.routing import nearest_routes, with_routes
from gpqm.planning.links.spectrum import with_best_channels
from gpqm.planning.placement.gwp import at_least_power
from gpqm.planning.placement.gwp_needs import needs_of
from gpqm.planning.placement.protocol import Placement, placement_at
from gpqm.scenario.scenario import Scenario
from gpqm.site.site import FREE_SPACE

# A FAP changes its parent only if that lowers the peak load by at least this share.
_WORTH_REROUTING = 0.03


def least_airtime(outlook: Scenario, placements: list[Placement]) -> Placement:
    """Choose the placement with the least airtime, since there is no time for trials in flight."""
    if len(placements) == 1:
        return placements[0]
    loads = Loads(outlook)
    return min(placements, key=lambda each: loads.overall(each.layout))


def matched_m(outlook: Scenario, placement: Placement) -> Floats:
    """A placement numbers its relays as it likes. Each of its places goes to a relay nearby."""
    from scipy.optimize import linear_sum_assignment  # it is slow to load

    assert outlook.under_way
    targets_m = placement.layout.hubs_m[0]
    flights_m = distances_m(outlook.under_way.hubs_m[1:, None], targets_m[1:])
    return np.asarray(targets_m[np.append(0, 1 + linear_sum_assignment(flights_m**2)[1])])


def on_the_way(
    outlook: Scenario, placement: Placement, hubs_m: Floats, parents: Ints | None
) -> Placement:
    """The routes, the power and the shares for where the hubs will really be.

    `parents` are the present ones, if all of those still work.
    """
    if placement.needs_its_mcs:
        outlook = replace(outlook, belief=FREE_SPACE)
    loads = Loads(outlook)
    layout = with_best_channels(loads, nearest_routes(outlook, hubs_m[None]))
    layout = with_routes(loads, layout, is_flight=False)
    if outlook.relays and parents is not None:
        kept = replace(layout, parents=parents[None])
        if loads.overall(kept) * (1 - _WORTH_REROUTING) < loads.overall(layout):
            layout = kept
    held_dbm = outlook.held_power_dbm
    if placement.needs_its_mcs:
        reached = at_least_power(outlook, layout, needs_of(outlook, layout))
        return reached if held_dbm is None else reached.at_power(held_dbm)
    return placement_at(loads, layout).at_power(
        placement.hub_power_dbm if held_dbm is None else held_dbm
    )
