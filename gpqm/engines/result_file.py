"""The one reader of a run's result, in every format. docs/files.md describes them."""

import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from gpqm.engines.job import RESULT_FILE
from gpqm.engines.result import RunResult
from gpqm.formats import refuse_newer
from ns3_scenarios.samples import COUNTERS

# A counter that is added later goes here with the format that brings it. Older runs read as 0.
_FIRST_FORMAT_WITH: dict[str, int] = {}


def read_result(folder: Path | zipfile.Path) -> RunResult | None:
    """None unless the run finished and its file is whole. A newer format is an InputError."""
    path = folder / RESULT_FILE
    try:
        content = json.loads(path.read_bytes())
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, ValueError, KeyError):
        return None
    refuse_newer(path, "result", content)
    try:
        return result_of(content)
    except (ValueError, KeyError, TypeError, IndexError):
        return None


def result_of(raw: dict[str, Any]) -> RunResult:
    lead_s = raw["warmup_s"] - raw["first_second"]
    counts = {}
    for name in COUNTERS:
        if raw["format_version"] < _FIRST_FORMAT_WITH.get(name, 1):
            counts[name] = np.zeros((raw["duration_s"], len(raw["faps"])))
        else:
            counts[name] = np.array([fap[name][lead_s:] for fap in raw["faps"]], dtype=float).T
    return RunResult(counts, raw)
