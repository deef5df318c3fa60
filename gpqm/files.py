"""Read JSON with clear errors, and write gpqm's own files."""

import json
from pathlib import Path
from typing import Any

from bonnmotion.text import InputError, read_text
from bonnmotion.writing import write_files


def read_json(path: Path) -> Any:
    return parse_json(path, read_text(path))


def parse_json(path: Path, text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(path, f"not valid JSON: {error.msg}", error.lineno) from None
    except RecursionError:
        raise InputError(path, "it is nested too deeply") from None


def compact_json(content: Any) -> bytes:
    return json.dumps(content, separators=(",", ":")).encode() + b"\n"


def write_if_changed(path: Path, content: bytes) -> None:
    if not path.is_file() or path.read_bytes() != content:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_files({path: content})
