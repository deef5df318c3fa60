"""The queues of `airtime` and `tuned` on the downlink, where the gateway alone contends."""

import numpy as np

from gpqm.errors import InputError
from gpqm.models import queueing
from gpqm.planning.airtime_load import FULL_AIRTIME, placed_airtime, planned_arrivals
from gpqm.planning.placement.protocol import Placement
from gpqm.planning.queues.aim import delay_target_s
from gpqm.planning.queues.protocol import Queues
from gpqm.scenario.scenario import Scenario

_MAC_SHARE = 0.75
_REFILL_GAP_S = 4e-3


def size_downlink(scenario: Scenario, placement: Placement) -> Queues:
    arrivals, target_s = planned_arrivals(scenario), delay_target_s(scenario.settings.planner)
    if scenario.settings.planner.loss_target is not None:
        cause = "planner.loss_target is not supported with direction = 'downlink'"
        raise InputError("queues airtime and tuned", cause)
    # One MAC queue serves all FAPs, and only the discs above it are served fairly.
    busy = placed_airtime(scenario, placement)[:, None] / FULL_AIRTIME
    backlog = target_s * arrivals / np.maximum(busy, 1)
    mac_packets = _MAC_SHARE * backlog.sum(axis=1).mean()
    # The MAC queue takes packets in bursts, and a FAP within its fair share must last the gap.
    fair = np.minimum(arrivals, (backlog / target_s).mean(axis=1, keepdims=True))
    spare = np.maximum((1 - _MAC_SHARE) * backlog, _REFILL_GAP_S * fair)
    disc_packets = queueing.whole_packets(spare)
    return Queues(disc_packets, mac_queue_packets=int(mac_packets) + 1)
