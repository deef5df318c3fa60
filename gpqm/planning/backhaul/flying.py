"""Make a layout's wanted tracks into ones that can be flown, one hub after another."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpqm.arrays import Flags
from gpqm.planning.backhaul.layout import Layout
from gpqm.planning.flight.limits import check_limits
from gpqm.planning.flight.route import Cost
from gpqm.planning.flight.track import fly_track
from gpqm.scenario.scenario import Scenario


def movable_hubs(scenario: Scenario, layout: Layout) -> range:
    return range(scenario.settings.network.gateway_m is not None, layout.hubs)


def flown(
    scenario: Scenario, layout: Layout, cost_of: Callable[[Layout, int], Cost]
) -> tuple[Layout, Flags]:
    """Each keeps clear of the FAPs and of the hubs before it. Also where a limit is broken."""
    broken = np.zeros(len(scenario.times_s), dtype=bool)
    for hub in movable_hubs(scenario, layout):
        among = replace(scenario, others_m=layout.hubs_m[:, :hub])
        track_m = fly_track(among, layout.hubs_m[:, hub], cost_of(layout, hub))
        broken |= check_limits(
            among, track_m, np.zeros(len(track_m)), f"relay {hub - 1}" if hub else "the gateway"
        )
        layout = layout.moved(hub, track_m)
    return layout, broken
