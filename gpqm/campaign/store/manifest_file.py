"""The one reader of a campaign folder's manifest, in every format."""

import json
from pathlib import Path
from typing import Any

from gpqm.campaign.store.keys import FORMAT_1_MODEL, FORMAT_1_SOURCE_HASH
from gpqm.campaign.store.manifest import Manifest
from gpqm.formats import refuse_newer

MANIFEST = "inputs/manifest.json"


def read_manifest(folder: Path) -> Manifest | None:
    """None if it is missing or damaged. A newer format is an InputError."""
    try:
        content = json.loads((folder / MANIFEST).read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return None
    refuse_newer(folder, "campaign folder", content)
    try:
        return Manifest.model_validate(
            _from_format_1(content) if content["format_version"] == 1 else content
        )
    except (ValueError, KeyError, TypeError, AttributeError):
        return None


def _from_format_1(old: dict[str, Any]) -> dict[str, Any]:
    """It held one mode, knew FAPs by their index, and stopped its seeds on the means."""
    cells = [cell for comparison in old["comparisons"] for cell in comparison["cells"]]
    for cell in cells:
        cell["fap_ids"] = list(range(cell["faps"]))
        cell["costs"] = {old["mode"]: {"cpu_s": cell["cost_s"], "size_bytes": cell["size_bytes"]}}
    source_hash = old["versions"]["scenario code"]
    model = {
        "name": FORMAT_1_MODEL if source_hash == FORMAT_1_SOURCE_HASH else source_hash,
        "simulator": old["versions"]["ns3"],
        "runs": max(comparison["runs"] for comparison in old["comparisons"]),
    }
    return old | {
        "models": {old["mode"]: model},
        "stops_on": "means",
        "format_1_networks": {cell["network"]: [cell["network"]] for cell in cells},
    }
