"""The one step from a user's file to text, and the error that names a place in it."""

import gzip
import itertools
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path

import chardet

MAX_UNPACKED_BYTES = 256 << 20
MAX_LINES = 20_000_000
_CHUNK_BYTES = 1 << 22
# What editors and spreadsheets save. Numbers and keys are the same in every Windows code page.
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause."""

    def __init__(self, source: object, cause: str, line: int | None = None) -> None:
        super().__init__(source, cause, line)
        self.source, self.cause, self.line = source, cause, line

    def __str__(self) -> str:
        place = "" if self.line is None else f", line {self.line}"
        return f"{self.source}{place}: {self.cause}"


class InputWarning(UserWarning):
    """Input that was read, but may not be what its author meant."""


def warn(source: object, cause: str) -> None:
    warnings.warn(f"{source}: {cause}", InputWarning, stacklevel=2)


def read_text(path: Path) -> str:
    """A file's text with Unix line ends, whether it is gzipped or not and however it is encoded."""
    cause = "this is not a text file (a spreadsheet must be saved as CSV)"
    return as_text(path, read_bytes(path), cause)


def numbered_lines(text: str, first: int = 1, start: int = 0) -> Iterator[tuple[int, int, str]]:
    """Each line's number, place and text, without holding them all."""
    for number in itertools.count(first):
        end = text.find("\n", start)
        yield number, start, text[start:] if end < 0 else text[start:end]
        if end < 0:
            return
        start = end + 1


def as_text(path: Path, raw: bytes, if_binary: str) -> str:
    encoding = chardet.detect(raw, max_bytes=len(raw) + 1, include_encodings=_ENCODINGS)["encoding"]
    if "\0" in (text := raw.decode(encoding or "utf-8", errors="replace")):
        raise InputError(path, if_binary)
    # Joined files carry byte-order marks in the middle, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if "\r" not in text:
        return text
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            if file.peek(2)[:2] != b"\x1f\x8b":
                _check_size(path, path.stat().st_size)
                raw = file.read(MAX_UNPACKED_BYTES + 1)  # a pipe or a device states no size
                _check_size(path, len(raw), _count_lines(raw))
                return raw
        with gzip.open(path) as packed:
            # Measured before it is held, so that a bomb costs no memory.
            lines = 0
            while chunk := packed.read(_CHUNK_BYTES):
                _check_size(path, packed.tell(), lines := lines + _count_lines(chunk))
            packed.seek(0)
            return packed.read()
    except FileNotFoundError:
        raise InputError(path, "no such file") from None
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(path, f"the gzip data is truncated or damaged ({error})") from None
    except OSError as error:
        raise InputError(path, f"cannot be read: {error.strerror}") from None


def _count_lines(raw: bytes) -> int:
    return max(raw.count(b"\n"), raw.count(b"\r") if b"\r" in raw else 0)


def _check_size(path: Path, size_bytes: int, lines: int = 0) -> None:
    if lines > MAX_LINES:
        raise InputError(path, f"over the limit of {MAX_LINES:,} lines")
    if size_bytes > MAX_UNPACKED_BYTES:
        raise InputError(path, f"unpacked, it is over the limit of {MAX_UNPACKED_BYTES >> 20} MiB")
