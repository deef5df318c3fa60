"""Read a campaign folder of any release as one of today's. No other module knows old formats."""

import contextlib
import json
import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gpqm.campaign.store.keys import plan_digest
from gpqm.campaign.store.manifest import Cell, FormerKey, Manifest
from gpqm.errors import InputError
from gpqm.formats import NEWEST, refuse_newer
from gpqm.names import slug
from gpqm.plan.plan import Plan
from gpqm.scenario.keys.settings import Traffic

MANIFEST = "inputs/manifest.json"
# Format 1 put a hash of the script's source into keys. The script that it released is model 1.
_FORMAT_1_SOURCE_HASH, _FORMAT_1_MODEL = "5e6c5cb02aa96d0f97ea", "ns-3 model 1"


def read_manifest(folder: Path) -> Manifest | None:
    """None if it is missing or damaged. A newer format is an InputError."""
    try:
        content = json.loads((folder / MANIFEST).read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return None
    refuse_newer(folder, "campaign folder", content)
    try:
        if content["format_version"] == 1:
            content = _from_format_1(content)
        if content["format_version"] < 3:
            content = _from_format_2(content)
        return Manifest.model_validate(content)
    except (ValueError, KeyError, TypeError, AttributeError):
        return None


def _from_format_1(old: dict[str, Any]) -> dict[str, Any]:
    """Format 1 held one mode, knew FAPs by their index, and stopped its seeds on the means."""
    cells = [cell for comparison in old["comparisons"] for cell in comparison["cells"]]
    for cell in cells:
        cell["fap_ids"] = list(range(cell["faps"]))
        cell["costs"] = {old["mode"]: {"cpu_s": cell["cost_s"], "size_bytes": cell["size_bytes"]}}
    source_hash = old["versions"]["scenario code"]
    model = {
        "name": _FORMAT_1_MODEL if source_hash == _FORMAT_1_SOURCE_HASH else source_hash,
        "simulator": old["versions"]["ns3"],
        "runs": max(comparison["runs"] for comparison in old["comparisons"]),
    }
    return old | {
        "models": {old["mode"]: model},
        "stops_on": "means",
        "format_1_networks": {cell["network"]: [cell["network"]] for cell in cells},
    }


def _from_format_2(old: dict[str, Any]) -> dict[str, Any]:
    """Format 2 listed, for each cell, the names under which format 1 had stored its runs."""
    renamed = {_FORMAT_1_MODEL: _FORMAT_1_SOURCE_HASH}
    former_keys = {
        network: [{"network": name, "model_names": renamed} for name in names]
        for network, names in old["format_1_networks"].items()
    }
    runs = re.search(r"--runs[= ](\d+)", old["command"])
    options = {
        "engine": "frame" if old["mode"] == "frame" else "ns3",
        "precision": old["precision"],
    }
    options |= {
        "confirm": max(old.get("confirm", {}).values(), default=0),
        "runs": runs and int(runs[1]),
    }
    options["fast"] = "fast" in (old["mode"], *old.get("confirm", ()))
    return old | {
        "former_keys": former_keys,
        "campaign_file": f"{slug(old['name'])}.toml",
        "options": {key: value for key, value in options.items() if value is not None},
    }


def own_name(manifest: Manifest, stored_name: str) -> str:
    """Return an input's own name. Formats 1 and 2 put a checksum in front of it."""
    return stored_name.partition("-")[2] if manifest.format_version < 3 else stored_name


def with_todays_keys(manifest: Manifest, load: Callable[[Cell], Plan]) -> Manifest:
    """Name an older folder's cells as today's would be, so that a campaign finds their runs again.

    That reads every plan, so it is done only when a campaign is run into the folder.
    """
    if manifest.format_version == NEWEST["campaign folder"]:
        return manifest
    cells = {(c.plan, c.traffic): c for each in manifest.comparisons for c in each.cells}
    renamed: dict[tuple[str, Traffic], str] = {}
    for name, cell in cells.items():
        with contextlib.suppress(InputError):
            plan = load(cell)
            # The loop and the ground's reflection have changed since, so those runs are done again.
            if not (plan.control or plan.site.ground):
                renamed[name] = plan_digest(plan, cell.traffic)
    pairs = {(cells[name].network, new) for name, new in renamed.items()}
    # If different plans share one old key, that key left out an input, and its runs are not reused.
    meanings, former_keys = Counter(old for old, _ in pairs), dict(manifest.former_keys)
    for old, new in sorted(pairs):
        if meanings[old] == 1:
            known = [FormerKey(network=old), *manifest.former_keys.get(old, ())]
            former_keys[new] = [*former_keys.get(new, ()), *known]

    def rekeyed(cell: Cell) -> Cell:
        network = renamed.get((cell.plan, cell.traffic), cell.network)
        return cell.model_copy(update={"network": network})

    comparisons = [
        each.model_copy(update={"cells": [*map(rekeyed, each.cells)]})
        for each in manifest.comparisons
    ]
    return manifest.model_copy(update={"comparisons": comparisons, "former_keys": former_keys})
