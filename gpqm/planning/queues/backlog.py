"""The queue policies `tuned` and `airtime`: a backlog and contention windows, found by trials."""

from dataclasses import replace

import numpy as np

from gpqm.arrays import Ints
from gpqm.plan.plan import Plan
from gpqm.planning.airtime_load import placed_airtime
from gpqm.planning.assembly import Cluster, assemble
from gpqm.planning.placement.protocol import Placement
from gpqm.planning.queues.downlink import size_downlink
from gpqm.planning.queues.protocol import Queues
from gpqm.planning.queues.tuning import tune
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.defaults import BACKLOG


def tuned(scenario: Scenario, placement: Placement) -> Queues:
    """The best setting that holds for the whole flight."""
    return _size(scenario, placement, may_change=False)


def airtime(scenario: Scenario, placement: Placement) -> Queues:
    """A setting for each level of the channel's load, if that beats the best constant one."""
    return _size(scenario, placement, may_change=True)


def _size(scenario: Scenario, placement: Placement, may_change: bool) -> Queues:
    if scenario.settings.network.direction == "downlink":
        return size_downlink(scenario, placement)
    planned = replace(scenario.scaled(1 + scenario.settings.planner.capacity_margin), users=None)
    unsized = Queues(np.ones(scenario.demand_mbps.shape), BACKLOG)
    everyone = np.ones(scenario.faps, dtype=bool)
    flight = assemble(planned, "trial", [Cluster(everyone, scenario.channel, placement, unsized)])
    busy = placed_airtime(scenario, placement)
    found = tune(planned, flight, busy, scenario.faps, _apply, may_change)
    packets = found.packets.astype(float)
    return Queues(
        packets, BACKLOG, cw_min=found.cw_min, cw_max=found.cw_max, overloaded=found.missed
    )


def _apply(plan: Plan, cw_min: Ints, cw_max: Ints, backlog_packets: Ints) -> Plan:
    return replace(plan, cw_min=cw_min, cw_max=cw_max, queue_packets=backlog_packets)
