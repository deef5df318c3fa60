"""What a queue policy is given and returns, for one gateway with its FAPs and relays."""

from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from gpqm.arrays import Flags
from gpqm.plan.plan import Plan
from gpqm.plan.tree import Tree
from gpqm.planning.placement.protocol import Placement
from gpqm.scenario.scenario import Scenario
from gpqm.scenario.settings import MAX_QUEUE_PACKETS, Direction
from ns3_scenarios.defaults import BACKLOG, SCHEDULED, STANDARD_CW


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

    def spread(self, tree: Tree, direction: Direction) -> dict[str, Any]:
        """Its fields of a plan's Cells."""
        down = self.packets if self.return_packets is None else self.return_packets
        up, down = (
            tree.hops_taken * np.clip(packets, 1, MAX_QUEUE_PACKETS).astype(np.int64)
            for packets in (self.packets, down)
        )
        return {
            "up_packets": up * (direction != "downlink"),
            "down_packets": down * (direction != "uplink"),
            "cw_min": np.full(tree.parents.shape, self.cw_min),
            "cw_max": np.full(tree.parents.shape, self.cw_max),
        }

    def put_in(self, plan: Plan) -> Plan:
        cells = plan.cells
        return replace(
            plan.with_cells(replace(cells, **self.spread(cells.tree, plan.direction))),
            discipline=self.discipline,
            mac_queue_packets=self.mac_queue_packets or plan.mac_queue_packets,
        )


def sized_discipline(scenario: Scenario) -> str:
    """What the sizes of PQM and of a researcher's function limit."""
    return BACKLOG if scenario.settings.planner.pqm_limits == "backlog" else SCHEDULED


class QueuePolicy(Protocol):
    def __call__(self, scenario: Scenario, placement: Placement, /) -> Queues:
        """Set up the queues of one cluster in every snapshot."""
