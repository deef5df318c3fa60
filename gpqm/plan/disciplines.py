"""The queues that a plan can name."""

import re
from collections.abc import Mapping

from gpqm.scenario.keys.settings import MAX_QUEUE_PACKETS
from ns3_scenarios.defaults import FQ_CODEL

DISCS = {
    "red": "ns3::RedQueueDisc",
    "codel": "ns3::CoDelQueueDisc",
    "fifo": "ns3::FifoQueueDisc",
    "fqcodel": FQ_CODEL,
    "pie": "ns3::PieQueueDisc",
}
_DEFAULT_SIZES = {
    DISCS["red"]: "25p",
    DISCS["pie"]: "25p",
    DISCS["codel"]: "1500000B",
    DISCS["fqcodel"]: "10240p",
}
_OTHER_SIZE = "1000p"
_HEADER_BYTES = 28
_TIME_NS = {"": 1e9, "s": 1e9, "ms": 1e6, "us": 1e3, "ns": 1, "ps": 1e-3, "fs": 1e-6, "min": 6e10}
NUMBER = r"\+?(\d+\.?\d*(?:[eE][-+]?\d+)?|\.\d+)"


def queue_size(type_id: str, attributes: Mapping[str, str]) -> tuple[int, bool] | None:
    """A disc's limit, and whether it counts bytes. None unless like `25p`, `64KB` or `1MiB`."""
    size = attributes.get("MaxSize", _DEFAULT_SIZES.get(type_id, _OTHER_SIZE))
    if not (match := re.fullmatch(r"(\d+(?:\.\d+)?)(?:([kKM])(i?))?([pB])", size)):
        return None
    scale = (1024 if match[3] else 1000) ** " KM".index((match[2] or " ").upper())
    return int(float(match[1]) * scale), match[4] == "B"


def disc_packets(discipline: str, attributes: Mapping[str, str], packet_bytes: int) -> int | None:
    """The packets that an ns-3 queue disc holds. None for the queues that a plan sizes itself."""
    if not discipline.startswith("ns3::"):
        return None
    limit, in_bytes = queue_size(discipline, attributes) or (1, False)
    packets = limit // (packet_bytes + _HEADER_BYTES if in_bytes else 1)
    return min(max(packets, 1), MAX_QUEUE_PACKETS)


def time_ns(text: str) -> float:
    """Parse a time as ns-3 writes it, such as `15ms`. Raises ValueError for anything else."""
    if not (match := re.fullmatch(NUMBER + r"(s|ms|us|ns|ps|fs|min|)", text)):
        raise ValueError
    return float(match[1]) * _TIME_NS[match[2]]
