"""PQM, the queue half of GPQM."""

import numpy as np
from numpy.typing import ArrayLike

from gpqm.arrays import Floats
from gpqm.models import queueing
from gpqm.planning.placement.protocol import Placement
from gpqm.planning.queues.protocol import Queues
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.defaults import BACKLOG, SCHEDULED


def pqm(scenario: Scenario, placement: Placement) -> Queues:
    """Eq. 4 rounded up, or Eq. 7 solved for the loss target. An overloaded FAP gets H x mu."""
    planner = scenario.settings.planner
    shares_mbps = placement.capacity_mbps
    packets = pqm_packets(scenario, scenario.demand_mbps, shares_mbps, planner.loss_target)
    discipline = BACKLOG if planner.pqm_limits == "backlog" else SCHEDULED
    return Queues(packets, overloaded=scenario.demand_mbps >= shares_mbps, discipline=discipline)


def pqm_packets(
    scenario: Scenario, demand_mbps: Floats, shares_mbps: Floats, loss_target: ArrayLike | None
) -> Floats:
    rho = demand_mbps / shares_mbps
    mu = queueing.packets_per_s(shares_mbps, scenario.settings.simulation.packet_bytes)
    if loss_target is None:
        packets = queueing.mean_queue_packets(rho)
    else:
        packets = queueing.queue_for_loss(rho, loss_target)
    overloaded_packets = scenario.settings.planner.max_delay_ms / 1e3 * mu
    return queueing.whole_packets(np.where(rho < 1, packets, overloaded_packets))
