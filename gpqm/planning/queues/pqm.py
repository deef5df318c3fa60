"""PQM, the queue half of GPQM."""

import numpy as np

from gpqm.arrays import Floats, Ints
from gpqm.models import queueing
from gpqm.planning.placement.protocol import Placement
from gpqm.planning.queues.protocol import Queues, sized_discipline
from gpqm.scenario.inputs.classes import USUAL_MAX_LOSS
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.patterns import burst_packets

_LEAST_LOSS = 1e-6  # No queue is long enough for a loss of 0.


def pqm(scenario: Scenario, placement: Placement) -> Queues:
    """Size a DropTail queue for each class of each FAP, at each hop of its way.

    A class has the FAP's fair share less the other classes' demand, but at least an even part.
    """
    planner, tree = scenario.settings.planner, placement.layout.tree
    shares_mbps, class_mbps = tree.by_hop(placement.shares_mbps), scenario.class_mbps[..., None]
    hops = tree.hops_taken.sum(axis=2)

    def sizes(index: int, way: int) -> Floats:
        demand_mbps, classes = class_mbps[:, index, way], class_mbps.shape[1]
        others_mbps = class_mbps[:, :, way].sum(axis=1) - demand_mbps
        own_mbps = np.maximum(shares_mbps - others_mbps, shares_mbps / classes)
        rho = demand_mbps / own_mbps
        if not scenario.classes:
            mu = queueing.packets_per_s(own_mbps, scenario.settings.simulation.packet_bytes)
            return _paper_sizes(rho, mu, planner.loss_target, planner.max_delay_ms, hops)
        traffic, flow_mbps = scenario.classes[index], float(scenario.flow_mbps[index])
        mu = 1e6 * own_mbps / 8 / scenario.class_payload_bytes[index]
        if traffic.max_delay_ms is None and traffic.max_loss in (None, USUAL_MAX_LOSS):
            is_saturated = traffic.is_elastic & (demand_mbps == 0)
            return _paper_sizes(
                np.where(is_saturated, 1, rho), mu, None, planner.max_delay_ms, hops
            )
        # Eq. 7 is for Poisson arrivals, so the packets of a burst need room on top of its size.
        delay_ms = traffic.max_delay_ms or planner.max_delay_ms
        loss = max(traffic.max_loss or 0, _LEAST_LOSS)
        bursts = scenario.class_flows[index, way, :, None] * burst_packets(traffic, flow_mbps)
        needed = (
            _paper_sizes(np.where(traffic.is_elastic, 1, rho), mu, loss, delay_ms, hops)
            + bursts
            - 1
        )
        if traffic.max_delay_ms is None:
            return np.asarray(needed)
        return queueing.whole_packets(np.minimum(needed, delay_ms / 1e3 * mu / hops[..., None]))

    by_way = [
        np.array([sizes(index, way) for index in range(class_mbps.shape[1])])
        for way in range(class_mbps.shape[2])
    ]
    larger_mbps = np.maximum(scenario.demand_mbps, scenario.return_mbps)
    return Queues(
        by_way[0],
        sized_discipline(scenario),
        return_packets=by_way[-1],
        overloaded=(tree.hops_taken & (larger_mbps[..., None] >= shares_mbps)).any(axis=2),
    )


def _paper_sizes(
    rho: Floats, mu: Floats, loss: float | list[float] | None, delay_ms: float, hops: Ints
) -> Floats:
    """Return Eq. 4 rounded up, or Eq. 7 solved for each hop's even part of a loss target.

    An overloaded flow gets the packets that its link sends within the delay bound.
    """
    if loss is None:
        packets = queueing.mean_queue_packets(rho)
    else:
        packets = queueing.queue_for_loss(rho, (np.array(loss) / hops)[..., None])
    return queueing.whole_packets(np.where(rho < 1, packets, delay_ms / 1e3 * mu))
