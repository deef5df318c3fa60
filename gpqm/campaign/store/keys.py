"""Name each run by everything that decides its result."""

import dataclasses
import functools
import hashlib
import json
from pathlib import Path
from typing import Any

from ns3_scenarios import wheel
from ns3_scenarios.job import RESULT_FORMAT
from ns3_scenarios.network import network_of

_ONLY_FOR = {"onoff": ("on_mean_s", "off_mean_s"), "tcp": ("tcp_buffer_bytes",)}


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:20]


def network_digest(plan: dict[str, Any], traffic: str) -> str:
    """Names, notes and other traffic types' settings are left out, so equal runs are shared."""
    network = network_of(plan)
    unused = {"lead_s", "tcp_lead_s"}.union(*(v for k, v in _ONLY_FOR.items() if k != traffic))
    used = {key: value for key, value in dataclasses.asdict(network).items() if key not in unused}
    return digest(used, network.traffic_start_s(traffic))


@functools.cache
def code_digest() -> str:
    """The code that turns a network into a result."""
    files = [Path(wheel.__file__).with_name("scenario.py"), *sorted(wheel.CPP_FOLDER.glob("*.h"))]
    return digest(RESULT_FORMAT, [file.read_text(encoding="utf-8") for file in files])


def run_key(network: str, traffic: str, mode: str, seed: int, run: int, code: str, ns3: str) -> str:
    return digest(network, traffic, mode, seed, run, code, ns3)
