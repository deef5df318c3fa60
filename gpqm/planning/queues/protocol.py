"""What a queue policy is given and returns, for one gateway and its FAPs."""

from dataclasses import dataclass, field
from typing import Protocol

from gpqm.arrays import Flags, Floats, Ints
from gpqm.planning.placement.protocol import Placement
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.defaults import SCHEDULED


@dataclass(frozen=True)
class Queues:
    """`discipline` is SCHEDULED, BACKLOG or the TypeId of an ns-3 queue disc.

    Arrays have shape (snapshots, FAPs). `overloaded` marks where the policy misses its own aim.
    """

    packets: Floats
    discipline: str = SCHEDULED
    attributes: dict[str, str] = field(default_factory=dict)
    mac_queue_packets: int | None = None
    cw_min: Ints | None = None
    cw_max: Ints | None = None
    overloaded: Flags | None = None


class QueuePolicy(Protocol):
    def __call__(self, scenario: Scenario, placement: Placement, /) -> Queues:
        """Set up the queues of one cluster in every snapshot."""
