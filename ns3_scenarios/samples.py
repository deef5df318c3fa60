"""What a run measures. docs/files.md describes each counter."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from ns3_scenarios.classes import TrafficClass

TRAFFIC_TYPES = ("poisson", "onoff", "tcp")
RESULT_FORMAT = 1
DELAY_BINS_PER_DECADE = 50
COUNTERS = (
    "offered_packets",
    "offered_bytes",
    "received_packets",
    "received_bytes",
    "delay_sum_ns",
    "dropped_queue",
    "dropped_mac_full",
    "dropped_expired",
    "dropped_retries",
    "peak_queue_packets",
    "sent_frames",
    "sent_mpdus",
    "mcs_sum",
    "signal_sum_fw",
)
# What a run with relays or both directions also counts for each hop, over the window.
HOP_COUNTERS = tuple(
    name
    for name in COUNTERS
    if name.startswith("dropped_") or name in ("sent_frames", "sent_mpdus", "mcs_sum")
)
# What became of each link's data frames in the window. Lost packets count under one of the last
# three: alone on the air, beside a frame that began in the same slot, or beside any other.
AIR_COUNTERS = ("frames", "airtime_ns", "faded_packets", "collided_packets", "hidden_packets")


def link_entry(sender: int, receiver: int, channel: int, counts: list[int]) -> dict[str, Any]:
    """From the AIR_COUNTERS, and then the packets that were sent at each MCS."""
    named = dict(zip(AIR_COUNTERS, counts, strict=False))
    ends = {"sender": sender, "receiver": receiver, "channel": channel}
    return {**ends, **named, "mcs_packets": counts[len(named) :]}


def delay_entries(
    classes: Sequence[TrafficClass], histograms: Sequence[Counter[int]]
) -> dict[str, Any]:
    """Return a result's histogram of delays, and that of each class with the class's bounds.

    `histograms` has one for each class. A run without classes has one for all its traffic.
    """

    def as_json(packets: Counter[int]) -> dict[str, int]:
        return {str(index): count for index, count in sorted(packets.items()) if count}

    entries = [
        {key: getattr(each, key) for key in ("name", "source", "max_delay_ms", "max_loss")}
        | {"delay_histogram": as_json(own)}
        for each, own in zip(classes, histograms, strict=False)
    ]
    return {
        "delay_bins_per_decade": DELAY_BINS_PER_DECADE,
        "delay_histogram": as_json(sum(histograms, Counter())),
    } | ({"classes": entries} if entries else {})
