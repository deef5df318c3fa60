"""Numbers as people write them: with decimal points or commas, and with thousands marks."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from bonnmotion.text import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Decimal = Literal[".", ","]
MAX_MAGNITUDE = 1e10

_NUMERIC = re.compile(
    r"[-+\u2212]?(\d[\d.,'\u2019\s]*|[.,]\d+)([eE][-+]?\d+)?|[-+]?(nan|inf\w*)", re.I
)
_EITHER = re.compile(r"[-+\u2212]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:([.,'\u2019\s])\d{3})(?:\1\d{3})*(?=$|[.,]\d*$)")


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]


def looks_numeric(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell) is not None


def decimal_mark(path: Path, rows: Iterable[Row], delimiter: str | None) -> Decimal:
    """The mark that some cell proves, or else that the delimiter implies."""
    unsure: tuple[int, str] | None = None
    for row in rows:
        for cell in row.cells:
            point, comma = cell.rfind("."), cell.rfind(",")
            if point == comma or not looks_numeric(cell):
                continue
            if _EITHER.fullmatch(cell):
                if ("," in cell) != (delimiter == ";"):
                    unsure = unsure or (row.line, cell)
                continue
            last: Decimal = "." if point > comma else ","
            if cell.count(last) == 1:
                return last
            if _GROUPED.match(cell):  # Otherwise it is two numbers, or an address.
                return "," if last == "." else "."
    if unsure:
        raise InputError(
            path,
            f"{unsure[1]!r} may be a decimal or a number of thousands: name the decimal mark with "
            "--decimal, or with `decimal` in the scenario",
            unsure[0],
        )
    return "," if delimiter == ";" else "."


def parse_rows(
    path: Path, rows: list[Row], decimal: Decimal, limit: float = MAX_MAGNITUDE
) -> Floats:
    """All the cells of these rows, one after another."""
    cells = [cell for row in rows for cell in row.cells]
    if decimal == "." and "_" not in "".join(cells):  # float() would take 1_0 for 10
        try:
            values = np.array(cells, dtype=float)
            if (np.abs(values) <= limit).all():
                return values
        except ValueError:
            pass  # the slow way below either reads it or names the cell
    return np.array(
        [parse(path, row.line, cell, decimal, limit) for row in rows for cell in row.cells]
    )


def parse(
    path: Path, line: int, cell: str, decimal: Decimal = ".", limit: float = MAX_MAGNITUDE
) -> float:
    plain = cell.replace("\u2212", "-")
    if (grouped := _GROUPED.match(plain)) and grouped[1] != decimal:
        plain = grouped[0].replace(grouped[1], "") + plain[grouped.end() :]
    if not cell:
        raise InputError(path, "a value is missing", line)
    if looks_numeric(cell) and ("," if decimal == "." else ".") in plain:
        raise InputError(path, f"{cell!r} does not use the file's decimal mark {decimal!r}", line)
    try:
        value = float(plain.replace(",", ".").replace("_", "?"))
    except ValueError:
        raise InputError(path, f"{cell[:40]!r} is not a number", line) from None
    if not math.isfinite(value):
        raise InputError(path, f"{cell[:40]!r} is not a finite number", line)
    if abs(value) > limit:
        raise InputError(path, f"{cell[:40]!r} is over the limit of {limit:g}", line)
    return value
