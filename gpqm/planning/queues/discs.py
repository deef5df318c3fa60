"""ns-3's queue discs as queue policies."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gpqm.plan.disciplines import DISCS
from gpqm.planning.placement.protocol import Placement
from gpqm.planning.queues.protocol import Queues
from gpqm.scenario.scenario import Scenario

_DEFAULT_SIZES = {"red": "25p", "pie": "25p", "codel": "1500000B", "fqcodel": "10240p"}
_OTHER_SIZE = "1000p"
_HEADER_BYTES = 28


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
        size = attributes.get("MaxSize", _DEFAULT_SIZES.get(name, _OTHER_SIZE))
        packets = np.full(scenario.demand_mbps.shape, _size_packets(size, packet_bytes))
        return Queues(packets, self.type_id, attributes)


def _size_packets(size: str, packet_bytes: int) -> float:
    """ns-3's notation: `25p`, `1500000B`, `64KB`, `1MiB`. ns-3 itself refuses anything else."""
    match = re.fullmatch(r"(\d+(?:\.\d+)?)(?:([kKM])(i?))?([pB])", size)
    if not match:
        return 1
    value = float(match[1]) * (1024 if match[3] else 1000) ** " KM".index((match[2] or " ").upper())
    return max(value // (1 if match[4] == "p" else packet_bytes + _HEADER_BYTES), 1)
