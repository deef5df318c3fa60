"""From the positions that a placement wants to the tracks that the hubs fly."""

from collections.abc import Callable

from gpqm.airspace.allowed import nearest_allowed
from gpqm.airspace.route import Cost, route
from gpqm.planning.feasibility import require_position
from gpqm.planning.links.layout import Layout, movable_hubs
from gpqm.scenario.scenario import Scenario


def flown(
    scenario: Scenario,
    layout: Layout,
    cost_of: Callable[[Layout, int], Cost],
    is_cost_slow: bool = False,
) -> Layout:
    """The cheapest tracks found that keep the flight limits. `limits.py` has the last word.

    Each hub in turn keeps clear of the FAPs and of the hubs before it.
    """
    for hub in movable_hubs(scenario):
        airspace, wanted_m = scenario.airspace(layout.hubs_m[:, :hub]), layout.hubs_m[:, hub]
        if airspace.needs_route:
            track_m = route(airspace, wanted_m, cost_of(layout, hub), is_cost_slow)
        else:
            track_m = require_position(scenario, nearest_allowed(airspace, wanted_m))
        layout = layout.moved(hub, track_m)
    return layout
