"""What planning has found, under a key of all that went into it, so that it is done once."""

import dataclasses
import functools
import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

import ns3_scenarios
from gpqm.files import write_if_changed
from gpqm.scenario.scenario import Scenario

# What these files hold is in the scenario's arrays, and a study may move without being replanned.
_PATHS: dict[str, Any] = {
    "network": {"trace", "users", "demand_csv"},
    "radio": {"table"},
    "site": {"buildings", "survey", "terrain"},
    "classes": True,
}
_NO_PART_IN_PLANS = ("analysis", "cli")


@functools.cache
def _source_hash() -> str:
    """Any edit of gpqm plans anew. Runs outlive it, as they go by the plan: see keys.py."""
    found = hashlib.sha256()
    for root in (Path(__file__).parents[2], Path(ns3_scenarios.__file__).parent):
        for path in sorted(root.rglob("*.py")):
            if path.relative_to(root).parts[0] not in _NO_PART_IN_PLANS:
                found.update(path.read_bytes())
    return found.hexdigest()[:20]


def plan_key(scenario: Scenario, *scheme: Any) -> str:
    """`scheme` is whatever defines that, with its files' content."""
    settings = scenario.settings
    # A key that was set to its default can change a plan too.
    given = {name: sorted(each.model_fields_set) for name, each in settings if name != "classes"}
    rest = dataclasses.replace(scenario, files=())
    parts = _source_hash(), settings.model_dump(exclude=_PATHS), given, rest, scheme
    return hashlib.sha256(json.dumps(parts, default=_plain).encode()).hexdigest()[:20]


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, BaseModel):
        return value.model_dump(exclude=_PATHS)
    return vars(value) if dataclasses.is_dataclass(value) else repr(value)


class PendingFiles:
    """Files on their way into a campaign folder, by their paths in it."""

    def __init__(self, folder: Path) -> None:
        self.files: dict[str, bytes] = {}
        self.folder = folder
        self._unwritten: list[str] = []

    def get(self, name: str) -> bytes | None:
        try:
            return self.files.get(name) or (self.folder / name).read_bytes()
        except OSError:
            return None

    def put(self, name: str, content: bytes) -> None:
        self.files[name] = content
        self._unwritten.append(name)

    def write(self) -> None:
        for name in self._unwritten:
            write_if_changed(self.folder / name, self.files[name])
        self._unwritten = []
