"""The load that no queue, window or track could exceed at a plan's power."""

from dataclasses import replace

import numpy as np

from gpqm.arrays import Floats
from gpqm.models.contention import FRAME_OVERHEAD_S
from gpqm.plan.plan import Plan
from gpqm.planning.airtime_load import airtime_share
from gpqm.planning.backhaul.loads import Loads
from gpqm.planning.backhaul.planner import layout_of
from gpqm.planning.placement.airtime import least_airtime_m
from gpqm.planning.placement.gwp import least_power_position_m
from gpqm.scenario.scenario import Scenario

_BISECTIONS = 40


def ceiling_load(scenario: Scenario, plan: Plan, delivered_share: float) -> float:
    """Full frames follow each other with no back-off or collision, from the best position.

    Fading still costs its frames. A second that cannot carry all of its demand carries what fits.
    A backhaul keeps the plan's own positions, routes and channels.
    """
    exact = scenario.settings.changed("planner", capacity_margin=0.0, traffic="poisson")
    scenario = replace(scenario, settings=exact).at(plan.window)
    plan = plan.at(plan.window)
    if plan.backhaul:
        layout = layout_of(scenario, plan)
        loads = Loads(scenario, layout.hubs, FRAME_OVERHEAD_S).channel_loads(layout)
        busy, demand_mbps = [loads.max(axis=1)], [plan.two_way_mbps.sum(axis=1)]
    else:
        busy, demand_mbps = _at_best_positions(scenario, plan)
    low, high = 1e-9, 1e9
    for _ in range(_BISECTIONS):
        load = float(np.sqrt(low * high))
        delivered = np.average(1 / np.maximum(load * np.array(busy), 1), weights=demand_mbps)
        low, high = (load, high) if delivered >= delivered_share else (low, load)
    return low


def _at_best_positions(scenario: Scenario, plan: Plan) -> tuple[list[Floats], list[Floats]]:
    """For each gateway, how full its channel is and its FAPs' demand."""
    busy, demand_mbps = [], []
    for gateway, channel in enumerate(plan.channels):
        cluster = scenario.cluster(plan.gateway_of == gateway, channel)
        power_dbm = plan.power_dbm[:, gateway]
        best_m = least_airtime_m(cluster, power_dbm, least_power_position_m(cluster))
        busy.append(airtime_share(cluster, power_dbm, best_m[:, None], FRAME_OVERHEAD_S)[:, 0])
        demand_mbps.append(cluster.demand_mbps.sum(axis=1))
    return busy, demand_mbps
