"""PQM, the queue half of GPQM."""

import numpy as np

from gpqm.arrays import Floats
from gpqm.models import queueing
from gpqm.planning.placement.protocol import Placement
from gpqm.planning.queues.protocol import Queues, sized_discipline
from gpqm.scenario.scenario import Scenario


def pqm(scenario: Scenario, placement: Placement) -> Queues:
    """At each hop, Eq. 4 rounded up, or Eq. 7 solved for an even part of the loss target.

    An overloaded flow gets H x mu.
    """
    planner, tree = scenario.settings.planner, placement.layout.tree
    shares_mbps = tree.by_hop(placement.shares_mbps)
    mu = queueing.packets_per_s(shares_mbps, scenario.settings.simulation.packet_bytes)

    def sizes(demand_mbps: Floats) -> Floats:
        rho = demand_mbps[..., None] / shares_mbps
        if planner.loss_target is None:
            packets = queueing.mean_queue_packets(rho)
        else:
            by_hop = np.array(planner.loss_target) / tree.hops_taken.sum(axis=2)
            packets = queueing.queue_for_loss(rho, by_hop[..., None])
        return queueing.whole_packets(np.where(rho < 1, packets, planner.max_delay_ms / 1e3 * mu))

    larger_mbps = np.maximum(scenario.demand_mbps, scenario.return_mbps)
    return Queues(
        sizes(scenario.demand_mbps),
        sized_discipline(scenario),
        return_packets=None if scenario.downlink_mbps is None else sizes(scenario.downlink_mbps),
        overloaded=(tree.hops_taken & (larger_mbps[..., None] >= shares_mbps)).any(axis=2),
    )
