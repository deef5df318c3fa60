"""Scenario keys that are set from outside the file, and the one rule for which of them wins."""

import json
from collections.abc import Mapping
from typing import Any

from gpqm.scenario.keys.settings import Settings

SECTION_OF = {
    key: section
    for section, field in Settings.model_fields.items()
    for key in getattr(field.annotation, "model_fields", ())
}
DEMAND_KEYS = {"network.demand_mbps", "network.demand_share", "network.demand_csv"}
_EXCLUSIVE = (
    DEMAND_KEYS,
    {"network.positions_m", "network.trace", "network.users", "network.random_faps"},
    {"network.downlink_mbps", "network.downlink_ratio"},
)


def full_key(key: str) -> str:
    """`Load` and `network.load` are one key. An unknown one stays as it is, for the error."""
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
            is_section = name.lower() in Settings.model_fields and isinstance(value, dict)
            given = {f"{name}.{k}": v for k, v in value.items()} if is_section else {name: value}
            for key, each in given.items():
                merged = {k: v for k, v in merged.items() if k not in rivals(full_key(key))}
                merged[full_key(key)] = each
    return merged


def as_keys(keys: Mapping[str, Any]) -> str:
    """As a user would write them, for a message: `radio.rts_cts = true and network.load = 2`."""
    values = (f"{v:g}" if isinstance(v, float) else json.dumps(v) for v in keys.values())
    return " and ".join(f"{key} = {value}" for key, value in zip(keys, values, strict=True))
