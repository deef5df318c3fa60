"""The `.params` or `.ns_params` file beside a trace."""

import math
import re
from pathlib import Path

from bonnmotion.text import read_text

_ENTRY = re.compile(r"^\s*(?:set\s+val\((\w+)\)|(\w+)\s*=)\s*(\S+?)D?\s*$", re.MULTILINE)


def params_path(trace: Path, suffix: str) -> Path:
    return trace.with_name(trace.name.removesuffix(".gz")).with_suffix(suffix)


def read_params(trace: Path, suffix: str) -> dict[str, float]:
    """The entries that are numbers, with `J=3D` as 3. Empty if there is no such file."""
    path = params_path(trace, suffix)
    params: dict[str, float] = {}
    for ns2_key, key, text in _ENTRY.findall(read_text(path)) if path.is_file() else ():
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            continue
        if math.isfinite(value) and value >= 0:
            params[ns2_key or key] = value
    return params
