"""PQM, the queue half of GPQM."""

import numpy as np

from gpqm.models import queueing
from gpqm.planning.placement.protocol import Placement
from gpqm.planning.queues.protocol import Queues
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.defaults import BACKLOG, SCHEDULED


def pqm(scenario: Scenario, placement: Placement) -> Queues:
    """Eq. 4 rounded up, or Eq. 7 solved for the loss target. An overloaded FAP gets H x mu."""
    planner = scenario.settings.planner
    rho = scenario.demand_mbps / placement.capacity_mbps
    mu = queueing.packets_per_s(placement.capacity_mbps, scenario.settings.simulation.packet_bytes)
    if planner.loss_target is None:
        packets = queueing.mean_queue_packets(rho)
    else:
        packets = queueing.queue_for_loss(rho, planner.loss_target)
    packets = np.where(rho < 1, packets, planner.max_delay_ms / 1e3 * mu)
    discipline = BACKLOG if planner.pqm_limits == "backlog" else SCHEDULED
    return Queues(queueing.whole_packets(packets), overloaded=rho >= 1, discipline=discipline)
