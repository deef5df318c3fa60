"""Read a plan's queue disc and its attributes as ns-3 would, and refuse what is not modelled."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from gpqm.plan.disciplines import DISCS, NUMBER, queue_size, time_ns


class UnsupportedError(ValueError):
    """ns-3 may know this, but the frame engine does not."""


@dataclass(frozen=True)
class Disc:
    """`settings` are the fields of the discipline's record. FqCoDel with one flow is CoDel."""

    discipline: str
    limit: int
    limit_in_bytes: bool
    settings: dict[str, float]


def _time_ns(text: str) -> int:
    return round(time_ns(text))


def _bits_per_s(text: str) -> float:
    if not (match := re.fullmatch(NUMBER + r"(?:([kKMG]?)([bB])(?:ps|/s))?", text)):
        raise ValueError
    scale = 1000 ** " KMG".index((match[2] or " ").upper())
    return float(float(match[1]) * scale * (8 if match[3] == "B" else 1))


def _flag(text: str) -> bool:
    return ("false", "0", "true", "1").index(text) >= 2


def _number(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError
    return value


# Each attribute's reader and ns-3's default. No traffic here can be marked, so ECN changes nothing.
_Attributes = dict[str, tuple[Callable[[str], Any], str]]
_CODEL: _Attributes = {
    "Target": (_time_ns, "5ms"),
    "Interval": (_time_ns, "100ms"),
    "UseEcn": (_flag, "false"),
}
_ATTRIBUTES: dict[str, _Attributes] = {
    "fifo": {},
    "codel": _CODEL | {"MinBytes": (int, "1500")},
    "fqcodel": _CODEL | {"Flows": (int, "1024"), "DropBatchSize": (int, "64")},
    "red": {
        "MeanPktSize": (int, "500"),
        "MinTh": (_number, "5"),
        "MaxTh": (_number, "15"),
        "QW": (_number, "0.002"),
        "LInterm": (_number, "50"),
        "Wait": (_flag, "true"),
        "Gentle": (_flag, "true"),
        "ARED": (_flag, "false"),
        "AdaptMaxP": (_flag, "false"),
        "TargetDelay": (_time_ns, "5ms"),
        "Interval": (_time_ns, "0.5s"),
        "LinkBandwidth": (_bits_per_s, "1.5Mbps"),
        "LinkDelay": (_time_ns, "20ms"),
        "UseEcn": (_flag, "false"),
        "UseHardDrop": (_flag, "true"),
    },
    "pie": {
        "MeanPktSize": (int, "1000"),
        "A": (_number, "0.125"),
        "B": (_number, "1.25"),
        "Tupdate": (_time_ns, "15ms"),
        "QueueDelayReference": (_time_ns, "15ms"),
        "MaxBurstAllowance": (_time_ns, "150ms"),
        "UseCapDropAdjustment": (_flag, "true"),
        "UseEcn": (_flag, "false"),
    },
}
_POSITIVE = ("MeanPktSize", "LInterm", "LinkBandwidth", "Interval", "Tupdate", "Flows")


def read_disc(type_id: str, attributes: Mapping[str, str]) -> Disc:
    name = next((name for name, known in DISCS.items() if known == type_id), None)
    if name is None:
        raise UnsupportedError(f"the queue disc {type_id}")
    known = _ATTRIBUTES[name]
    for key in attributes.keys() - {"MaxSize", *known}:
        raise UnsupportedError(f"the attribute {key} of {type_id}")
    values = {}
    for key, (read, default) in known.items():
        try:
            values[key] = read(attributes.get(key, default))
            if key in _POSITIVE and values[key] <= 0:
                raise ValueError
        except ValueError:
            raise UnsupportedError(f"{key} = {attributes[key]!r} of {type_id}") from None
    size = queue_size(type_id, attributes)
    if size is None or size[0] < 1 or (name == "fqcodel" and size[1]):
        raise UnsupportedError(f"MaxSize = {attributes['MaxSize']!r} of {type_id}")
    limit, in_bytes = size
    if name in ("codel", "fqcodel"):
        return Disc("codel", limit, in_bytes, _codel(values))
    if name == "fifo":
        return Disc(name, limit, in_bytes, {})
    settings = _red(values, in_bytes) if name == "red" else _pie(values)
    sizes = {"in_bytes": in_bytes, "mean_packet_bytes": values["MeanPktSize"]}
    return Disc(name, limit, in_bytes, settings | sizes)


def _codel(values: dict[str, Any]) -> dict[str, float]:
    least_bytes = values.get("MinBytes", int(_ATTRIBUTES["codel"]["MinBytes"][1]))
    return {
        "target_ns": values["Target"],
        "interval_ns": values["Interval"],
        "least_bytes": least_bytes,
    }


def _pie(values: dict[str, Any]) -> dict[str, float]:
    return {
        "alpha": values["A"],
        "beta": values["B"],
        "target_ns": values["QueueDelayReference"],
        "update_every_ns": values["Tupdate"],
        "burst_ns": values["MaxBurstAllowance"],
        "caps_steps": values["UseCapDropAdjustment"],
    }


def _red(values: dict[str, Any], in_bytes: bool) -> dict[str, float]:
    """Thresholds and a weight of 0 are worked out from the link, as Adaptive RED prescribes."""
    packets_per_s = values["LinkBandwidth"] / (8 * values["MeanPktSize"])
    low, high, weight = (0.0 if values["ARED"] else values[key] for key in ("MinTh", "MaxTh", "QW"))
    if low == high == 0:
        low = max(5, values["TargetDelay"] / 1e9 * packets_per_s / 2)
        low *= values["MeanPktSize"] if in_bytes else 1
        high = 3 * low
    if not (0 <= low < high and 0 <= weight <= 1):
        raise UnsupportedError(f"RED with MinTh = {low:g}, MaxTh = {high:g} and QW = {weight:g}")
    return {
        "low": low,
        "high": high,
        "weight": weight or -math.expm1(-1 / packets_per_s),
        "link_packets_per_ns": packets_per_s / 1e9,
        "gentle": values["Gentle"],
        "spaces_drops": values["Wait"],
        "adapts": values["ARED"] or values["AdaptMaxP"],
        "adapt_every_ns": values["Interval"],
        "least_top_chance": min(0.01, 0.1 / packets_per_s),
        "gentle_from_chance": 1 / values["LInterm"],
        "top_chance": 1 / values["LInterm"],
        "is_idle": True,
    }
