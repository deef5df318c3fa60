"""What a queue policy is given and returns, for one gateway with its FAPs and relays."""

from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from gpqm.arrays import Flags
from gpqm.plan.plan import Plan
from gpqm.planning.placement.protocol import Placement
from gpqm.scenario.keys.settings import MAX_QUEUE_PACKETS
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.defaults import BACKLOG, SCHEDULED, STANDARD_CW
from ns3_scenarios.tree import Tree


@dataclass(frozen=True)
class Queues:
    """`discipline` is SCHEDULED, BACKLOG or the TypeId of an ns-3 queue disc.

    The sizes broadcast to (snapshots, FAPs, hops), and the windows to (snapshots, children).
    `return_packets` are for the second direction, where that needs other sizes than the first.
    `overloaded` marks the snapshots and FAPs for which the policy misses its own aim.
    `rts_cts` says that the policy has chosen it.
    """

    packets: ArrayLike
    discipline: str = SCHEDULED
    attributes: dict[str, str] = field(default_factory=dict)
    mac_queue_packets: int | None = None
    return_packets: ArrayLike | None = None
    cw_min: ArrayLike = STANDARD_CW[0]
    cw_max: ArrayLike = STANDARD_CW[1]
    overloaded: Flags | bool = False
    rts_cts: bool = False

    def spread(self, tree: Tree) -> tuple[Any, Any, Any, Any]:
        """The sizes in both directions, cw_min and cw_max, each in its full shape."""
        back = self.packets if self.return_packets is None else self.return_packets
        packets, return_packets = (
            tree.hops_taken * np.clip(each, 1, MAX_QUEUE_PACKETS).astype(np.int64)
            for each in (self.packets, back)
        )
        cw_min, cw_max = (np.full(tree.parents.shape, each) for each in (self.cw_min, self.cw_max))
        return packets, return_packets, cw_min, cw_max

    def put_in(self, plan: Plan) -> Plan:
        *packets, cw_min, cw_max = self.spread(plan.network.tree)
        return replace(
            plan,
            network=replace(plan.network.with_queues(*packets), cw_min=cw_min, cw_max=cw_max),
            discipline=self.discipline,
            mac_queue_packets=self.mac_queue_packets or plan.mac_queue_packets,
        )


def sized_discipline(scenario: Scenario) -> str:
    """What the sizes of PQM and of a researcher's function limit."""
    return BACKLOG if scenario.settings.planner.pqm_limits == "backlog" else SCHEDULED


class QueuePolicy(Protocol):
    def __call__(self, scenario: Scenario, placement: Placement, /) -> Queues:
        """Set up the queues of one cluster in every snapshot."""
