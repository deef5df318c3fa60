"""ns-3's queue discs as queue policies."""

from collections.abc import Mapping
from dataclasses import dataclass

from gpqm.plan.disciplines import DISCS, disc_packets
from gpqm.planning.placement.protocol import Placement
from gpqm.planning.queues.protocol import Queues
from gpqm.scenario.scenario import Scenario


@dataclass(frozen=True)
class Disc:
    """An ns-3 queue disc with its defaults, given the packet size, and these attributes."""

    type_id: str
    attributes: Mapping[str, str]

    def __call__(self, scenario: Scenario, _: Placement) -> Queues:
        packet_bytes = scenario.settings.simulation.packet_bytes
        name = next((name for name, type_id in DISCS.items() if type_id == self.type_id), "")
        attributes = {"MeanPktSize": str(packet_bytes)} if name in ("red", "pie") else {}
        attributes |= self.attributes
        # ns-3 enforces the size. The plan repeats it for the reader and for the delay model.
        packets = disc_packets(self.type_id, attributes, packet_bytes) or 1
        return Queues(packets, self.type_id, attributes)
