"""Scenario keys that are set from outside the file, and the one rule for which of them wins."""

import json
from collections.abc import Mapping
from typing import Any

from gpqm.scenario.keys.settings import DEMAND_NAMES, Settings

SECTION_OF = {
    key: section
    for section, field in Settings.model_fields.items()
    for key in getattr(field.annotation, "model_fields", ())
}
ATTRIBUTE_PREFIX = "ns3.attributes."
DEMAND_KEYS = {f"network.{key}" for key in DEMAND_NAMES}
_EXCLUSIVE = (
    DEMAND_KEYS,
    {"network.positions_m", "network.trace", "network.users", "network.random_faps"},
    {"network.downlink_mbps", "network.downlink_ratio"},
)


def full_key(key: str) -> str:
    """`Load` and `network.load` are one key. An unknown one stays as it is, for the error."""
    if "::" in key or key.lower().startswith(ATTRIBUTE_PREFIX):  # An ns-3 attribute keeps its case.
        return ATTRIBUTE_PREFIX + key.rpartition(".")[2]
    if key.lower().startswith("class."):  # A class's name keeps its case.
        name, dot, last = key[len("class.") :].rpartition(".")
        return f"class.{name}{dot}{last.lower()}"
    key = key.lower()
    return f"{SECTION_OF[key]}.{key}" if key in SECTION_OF else key


def rivals(key: str) -> set[str]:
    """The full keys that this one replaces: itself, and those that cannot stand beside it."""
    return next((keys for keys in _EXCLUSIVE if key in keys), {key})


def layered(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """A key wins over all its rivals that came before, however each is spelt.

    TOML reads `radio.profile = ...` as nested tables, and `"radio.profile" = ...` as one key.
    """
    merged: dict[str, Any] = {}
    for layer in layers:
        for name, value in layer.items():
            for key, each in _flattened(name, value).items():
                merged = {k: v for k, v in merged.items() if k not in rivals(full_key(key))}
                merged[full_key(key)] = each
    return merged


def _flattened(name: str, value: Any) -> dict[str, Any]:
    """Turn a section that is given as a table into its dotted keys."""
    is_class = name.lower().split(".")[0] == "class" and name.count(".") < 2
    if isinstance(value, dict) and full_key(name) == "ns3.attributes":
        return {ATTRIBUTE_PREFIX + key: each for key, each in value.items()}
    if not isinstance(value, dict) or not (is_class or name.lower() in Settings.model_fields):
        return {name: value}
    return {
        k: v for key, each in value.items() for k, v in _flattened(f"{name}.{key}", each).items()
    }


def as_keys(keys: Mapping[str, Any]) -> str:
    """As a user would write them, for a message: `radio.rts_cts = true and network.load = 2`."""
    values = (f"{v:g}" if isinstance(v, float) else json.dumps(v) for v in keys.values())
    return " and ".join(f"{key} = {value}" for key, value in zip(keys, values, strict=True))
