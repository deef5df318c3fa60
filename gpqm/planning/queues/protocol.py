"""What a queue policy is given and returns, for one gateway with its FAPs and relays."""

from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from gpqm.arrays import Flags, Ints
from gpqm.plan.plan import Plan
from gpqm.planning.placement.protocol import Placement
from gpqm.scenario.keys.settings import MAX_QUEUE_PACKETS
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.defaults import BACKLOG, SCHEDULED, STANDARD_CW
from ns3_scenarios.edca import BEST_EFFORT, STANDARD_EDCA, Edca
from ns3_scenarios.tree import Tree


@dataclass(frozen=True)
class Queues:
    """`discipline` is SCHEDULED, BACKLOG or the TypeId of an ns-3 queue disc.

    The sizes broadcast to (snapshots, FAPs, hops), and the windows to (snapshots, children).
    `return_packets` are for the second direction, where that needs other sizes than the first.
    `overloaded` marks the snapshots and FAPs for which the policy misses its own aim.
    `rts_cts` says that the policy has chosen it.

    With traffic classes, the sizes may have the classes as a further axis in front. `categories`
    broadcasts to an access category for each class, and `edca` has the categories' parameters.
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
    categories: ArrayLike = BEST_EFFORT
    edca: tuple[Edca, ...] = STANDARD_EDCA

    def spread(self, tree: Tree, classes: int = 1, directions: int = 2) -> tuple[Any, Any, Any]:
        """Return the sizes, cw_min and cw_max, each in its full shape.

        The sizes run over snapshots, FAPs, each direction of each class, and hops.
        """
        taken = tree.hops_taken
        back = self.packets if self.return_packets is None else self.return_packets
        by_way = [np.broadcast_to(each, (classes, *taken.shape)) for each in (self.packets, back)]
        sizes = np.stack(by_way[:directions], axis=1).reshape(-1, *taken.shape)
        packets = taken * np.clip(sizes, 1, MAX_QUEUE_PACKETS).astype(np.int64)
        cw_min, cw_max = (np.full(tree.parents.shape, each) for each in (self.cw_min, self.cw_max))
        return np.moveaxis(packets, 0, 2), cw_min, cw_max

    def categories_by_fap(self, classes: int, faps: int) -> Ints:
        return np.full((faps, classes), self.categories).T

    def put_in(self, plan: Plan) -> Plan:
        """Give the plan of one cluster these queues."""
        tree, mix = plan.network.tree, plan.network.flows.mix
        directions = 1 + (plan.direction == "both")
        packets, cw_min, cw_max = self.spread(tree, len(plan.classes) or 1, directions)
        network = plan.network.with_queues(*np.moveaxis(packets, 2, 0))
        if mix:
            categories = self.categories_by_fap(len(mix.classes), tree.faps)
            mix = replace(mix, categories=categories, edca=(self.edca,))
        return replace(
            plan,
            network=replace(
                network, cw_min=cw_min, cw_max=cw_max, flows=replace(network.flows, mix=mix)
            ),
            radio=plan.radio.model_copy(update={"rts_cts": True}) if self.rts_cts else plan.radio,
            discipline=self.discipline,
            mac_queue_packets=self.mac_queue_packets or plan.mac_queue_packets,
        )


def sized_discipline(scenario: Scenario) -> str:
    """What the sizes of PQM and of a researcher's function limit."""
    return BACKLOG if scenario.settings.planner.pqm_limits == "backlog" else SCHEDULED


class QueuePolicy(Protocol):
    def __call__(self, scenario: Scenario, placement: Placement, /) -> Queues:
        """Set up the queues of one cluster in every snapshot."""
