"""One run to do, and the result that it leaves."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

TRAFFIC_TYPES = ("poisson", "onoff", "tcp")
RESULT_FORMAT = 1
RESULT_FILE = "result.json"
LOG_FILE = "log.txt"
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


@dataclass(frozen=True)
class Job:
    """A plan file under one traffic type and seed. Its result and log go into `folder`."""

    plan: str
    folder: str
    traffic: str
    run: int
    seed: int
    fast: bool
    timeout_s: float


def write_atomically(path: Path, content: bytes) -> None:
    """Leave the whole new file or the old one, whenever the process or the machine dies."""
    draft = path.with_name(f".{path.name}.{os.urandom(4).hex()}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def compact_json(content: Any) -> bytes:
    return json.dumps(content, separators=(",", ":")).encode() + b"\n"
