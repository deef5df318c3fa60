"""Read JSON with clear errors, and write files so that no crash leaves half of one."""

import json
import os
from pathlib import Path
from typing import Any

from bonnmotion.text import InputError, read_text


def read_json(path: Path) -> Any:
    try:
        return json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(path, f"not valid JSON: {error.msg}", error.lineno) from None
    except RecursionError:
        raise InputError(path, "it is nested too deeply") from None


def write_atomically(path: Path, content: bytes) -> None:
    """Leave the whole new file or the old one, whenever the process or the machine dies."""
    draft = path.with_name(f".{path.name}.{os.urandom(4).hex()}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def compact_json(content: Any) -> bytes:
    return json.dumps(content, separators=(",", ":")).encode() + b"\n"


def write_if_changed(path: Path, content: bytes) -> None:
    if not path.is_file() or path.read_bytes() != content:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, content)
