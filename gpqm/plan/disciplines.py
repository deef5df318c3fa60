"""The queues that a plan can name."""

import re
from collections.abc import Mapping

DISCS = {
    "red": "ns3::RedQueueDisc",
    "codel": "ns3::CoDelQueueDisc",
    "fifo": "ns3::FifoQueueDisc",
    "fqcodel": "ns3::FqCoDelQueueDisc",
    "pie": "ns3::PieQueueDisc",
}
_DEFAULT_SIZES = {
    DISCS["red"]: "25p",
    DISCS["pie"]: "25p",
    DISCS["codel"]: "1500000B",
    DISCS["fqcodel"]: "10240p",
}
_OTHER_SIZE = "1000p"


def queue_size(type_id: str, attributes: Mapping[str, str]) -> tuple[int, bool] | None:
    """A disc's limit, and whether it counts bytes. None unless like `25p`, `64KB` or `1MiB`."""
    size = attributes.get("MaxSize", _DEFAULT_SIZES.get(type_id, _OTHER_SIZE))
    if not (match := re.fullmatch(r"(\d+(?:\.\d+)?)(?:([kKM])(i?))?([pB])", size)):
        return None
    scale = (1024 if match[3] else 1000) ** " KM".index((match[2] or " ").upper())
    return int(float(match[1]) * scale), match[4] == "B"
