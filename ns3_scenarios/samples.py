"""What a run measures. docs/files.md describes each counter."""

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
# What a plan of format 2 also counts for each hop, over the window.
HOP_COUNTERS = tuple(
    name
    for name in COUNTERS
    if name.startswith("dropped_") or name in ("sent_frames", "sent_mpdus", "mcs_sum")
)
