"""The load that no queue, window or track could exceed at a plan's power."""

from dataclasses import replace

import numpy as np

from gpqm.models.contention import FRAME_OVERHEAD_S
from gpqm.plan.plan import Plan
from gpqm.planning.clusters import clusters_as_in
from gpqm.planning.links.layout import Layout, lone_gateway
from gpqm.planning.links.loads import Loads
from gpqm.planning.links.spectrum import channels_of
from gpqm.planning.placement.airtime import least_airtime_m
from gpqm.scenario.scenario import Scenario

_BISECTIONS = 40


def ceiling_load(scenario: Scenario, plan: Plan, delivered_share: float) -> float:
    """Full frames follow each other with no back-off or collision, from the best position.

    Fading still costs its frames. A second that cannot carry all of its demand carries what fits.
    Relays keep the plan's own positions, routes and channels. Shadowing is left out.
    """
    scenario = scenario.changed("planner", capacity_margin=0.0, traffic="poisson").at(plan.window)
    scenario = replace(scenario, belief=scenario.site.model_copy(update={"shadowing_db": 0}))
    plan = plan.at(plan.window)
    busy, demand_mbps = [], []
    for _, own in clusters_as_in(scenario, plan):
        if own.relays:
            layout = Layout(
                plan.network.hubs_m, plan.network.parents, channels_of(own, plan.network)
            )
        else:
            layout = lone_gateway(own, least_airtime_m(own))
        busy.append(Loads(own, FRAME_OVERHEAD_S).channel_loads(layout).max(axis=1))
        demand_mbps.append((own.demand_mbps + own.return_mbps).sum(axis=1))
    low, high = 1e-9, 1e9
    for _ in range(_BISECTIONS):
        load = float(np.sqrt(low * high))
        delivered = np.average(1 / np.maximum(load * np.array(busy), 1), weights=demand_mbps)
        low, high = (load, high) if delivered >= delivered_share else (low, load)
    return low
