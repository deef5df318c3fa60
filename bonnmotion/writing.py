"""Write files whole or not at all."""

import errno
import os
import shutil
from collections.abc import Mapping
from pathlib import Path


def write_files(files: Mapping[Path, bytes], *, private: bool = False) -> None:
    """Write a draft of every file before the first is replaced, so a full disk changes none.

    Only the owner can read a `private` file. Any other file keeps the permissions that it had.
    """
    drafts: dict[Path, Path] = {}
    try:
        for path, content in files.items():
            if path.exists() and not path.is_file():  # A pipe or a device cannot be replaced.
                path.write_bytes(content)
            else:
                drafts[path] = path.resolve().with_name(f".{os.urandom(8).hex()}.tmp")
                _write_draft(drafts[path], path, content, private)
        for path, draft in drafts.items():
            draft.replace(path.resolve())
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def _write_draft(draft: Path, path: Path, content: bytes, private: bool) -> None:
    if path.exists() and not os.access(path, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))
    draft.touch(0o600 if private else 0o666, exist_ok=False)
    with draft.open("wb") as file:
        if path.exists() and not private:
            shutil.copymode(path, draft)
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
