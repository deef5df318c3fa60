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


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:20]


def network_digest(plan: dict[str, Any]) -> str:
    """Names, notes and predictions are left out, so that equal plans share their runs."""
    return digest(dataclasses.asdict(network_of(plan)))


@functools.cache
def code_digest() -> str:
    """The code that turns a network into a result."""
    files = [Path(wheel.__file__).with_name("scenario.py"), *sorted(wheel.CPP_FOLDER.glob("*.h"))]
    return digest(RESULT_FORMAT, [file.read_text(encoding="utf-8") for file in files])


def run_key(network: str, traffic: str, mode: str, seed: int, run: int, code: str, ns3: str) -> str:
    return digest(network, traffic, mode, seed, run, code, ns3)
