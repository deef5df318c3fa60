"""Tell the files that gpqm wrote from those that a user has edited since, and keep the latter."""

import contextlib
import hashlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path

import platformdirs

from bonnmotion.params import params_path
from bonnmotion.writing import write_files
from gpqm.errors import InputError
from gpqm.files import compact_json, write_if_changed

RECORD = ".written.json"


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def recorded(record: Path) -> dict[str, str | None]:
    """Each file's checksum as gpqm wrote it, by name. Format 2's reports kept only the names."""
    try:
        stored = json.loads(record.read_bytes())
        return stored if isinstance(stored, dict) else dict.fromkeys(stored)
    except (OSError, ValueError, TypeError):
        return {}


def record_of(files: Mapping[str, bytes]) -> bytes:
    return compact_json({name: checksum(files[name]) for name in sorted(files)})


def is_edited(path: Path, written: str | None) -> bool:
    return bool(written) and path.is_file() and checksum(path.read_bytes()) != written


def check_outputs(paths: Iterable[Path], inputs: Iterable[Path] = ()) -> None:
    """Refuse to overwrite an input, or a file that gpqm wrote and that has been edited since."""
    read = [*inputs]
    read += [params_path(each, suffix) for each in read for suffix in (".params", ".ns_params")]
    for path in paths:
        if path.exists() and any(path.samefile(each) for each in read if each.exists()):
            raise InputError(path, "is an input of this command, and would be overwritten")
        if is_edited(path, recorded(_record_path(path)).get(path.name)):
            cause = "has been edited since gpqm wrote it: move it, remove it or choose another name"
            raise InputError(path, cause)


def write_outputs(files: Mapping[Path, bytes], inputs: Iterable[Path] = ()) -> None:
    check_outputs(files, inputs)
    write_files(files)
    for path, content in files.items():
        with contextlib.suppress(OSError):  # A cluster's node may have no home to write in.
            write_if_changed(_record_path(path), record_of({path.name: content}))


def _record_path(path: Path) -> Path:
    """A single file's record is kept in the user's state folder, to leave no litter beside it."""
    return platformdirs.user_state_path("gpqm") / "written" / checksum(bytes(path.resolve()))
