"""The queues of `airtime` and `tuned` on a downlink of one hop, where only the gateway sends."""

import numpy as np

from gpqm.arrays import Floats
from gpqm.models import queueing
from gpqm.planning.links.loads import FULL_AIRTIME, planned_arrivals
from gpqm.planning.queues.aim import delay_target_s
from gpqm.planning.queues.protocol import Queues
from gpqm.scenario.scenario import Scenario

_MAC_SHARE = 0.75
_REFILL_GAP_S = 4e-3


def size_downlink(scenario: Scenario, busy: Floats) -> Queues:
    """`busy` is the share of the channel that the demand takes in each snapshot."""
    arrivals, target_s = planned_arrivals(scenario), delay_target_s(scenario.settings.planner)
    # One MAC queue serves all FAPs, and only the discs above it are served fairly.
    backlog = target_s * arrivals / np.maximum(busy[:, None] / FULL_AIRTIME, 1)
    mac_packets = _MAC_SHARE * backlog.sum(axis=1).mean()
    # The MAC queue takes packets in bursts, and a FAP within its fair share must last the gap.
    fair = np.minimum(arrivals, (backlog / target_s).mean(axis=1, keepdims=True))
    spare = np.maximum((1 - _MAC_SHARE) * backlog, _REFILL_GAP_S * fair)
    disc_packets = queueing.whole_packets(spare)
    return Queues(disc_packets[..., None], mac_queue_packets=int(mac_packets) + 1)
