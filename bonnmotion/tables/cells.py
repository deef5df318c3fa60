"""Read whole columns of a sheet, a block of lines at a time.

pandas reads the clean blocks of a big file. Any other block goes through our own parser, which is
slower, but knows every way to write a number and names the line of a bad one.
"""

import io
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from bonnmotion.numbers import MAX_MAGNITUDE, Ints, Row, parse_rows
from bonnmotion.tables.sheet import Sheet
from bonnmotion.text import InputError

# A count may be as large as Unix time in nanoseconds. A gappy number is NaN where there is none.
Content = Literal["number", "count", "gappy", "text"]
_LIMITS = {"number": MAX_MAGNITUDE, "gappy": MAX_MAGNITUDE, "count": 1e19}
_GAPS = {"", "nan", "-nan", "n/a", "na", "null", "none", "-inf"}
_BLOCK_CHARACTERS = 1 << 22
_WORTH_PANDAS_CHARACTERS = 1 << 19


@dataclass(frozen=True)
class Cells:
    """Columns by their place in the table, and the line of each row."""

    columns: dict[int, NDArray[Any]]
    lines: Ints


def read_cells(sheet: Sheet, wanted: Mapping[int, Content], width: int) -> Cells:
    """These columns of a table that is `width` cells wide."""
    is_big = len(sheet.text) > _WORTH_PANDAS_CHARACTERS
    blocks = [
        (is_big and _by_pandas(sheet, block, line, wanted, width))
        or _by_hand(sheet, block, line, wanted, width)
        for line, block in _blocks(sheet)
    ]
    columns = {
        index: np.concatenate([block.columns.pop(index) for block in blocks]) for index in wanted
    }
    return Cells(columns, np.concatenate([block.lines for block in blocks]))


def _blocks(sheet: Sheet) -> Iterator[tuple[int, str]]:
    start, line, text = sheet.start, sheet.first_line, sheet.text
    while start < len(text):
        end = text.find("\n", start + _BLOCK_CHARACTERS) + 1 or len(text)
        yield line, (block := text[start:end])
        start, line = end, line + block.count("\n")


def _by_pandas(
    sheet: Sheet, block: str, first_line: int, wanted: Mapping[int, Content], width: int
) -> Cells | None:
    """None unless every line is a sound row."""
    import pandas as pd

    if "#" in block:
        return None
    try:
        frame = pd.read_csv(
            io.BytesIO(block.encode()),
            sep=sheet.delimiter or r"\s+",
            decimal=sheet.decimal,
            header=None,
            dtype={index: str for index, content in wanted.items() if content == "text"},
            keep_default_na=False,
            na_values=[""],
            skipinitialspace=True,
            low_memory=False,
        )
    except ValueError:
        return None
    lines: Ints = first_line + np.arange(len(frame), dtype=np.int32)
    if len(frame) != block.count("\n") + (not block.endswith("\n")):
        lines = first_line + np.flatnonzero([bool(line.strip()) for line in block.split("\n")])
    is_ragged = frame.shape[1] <= max(wanted) or frame.iloc[:, width:].notna().any(axis=None)
    if is_ragged or len(lines) != len(frame):
        return None
    columns = {}
    for index, content in wanted.items():
        column = frame[index]
        if content == "text":
            if column.isna().any():
                return None
            codes, texts = column.factorize()
            columns[index] = np.array([text.strip() for text in texts], dtype=object)[codes]
            continue
        if column.dtype.kind not in "iuf":
            return None
        values = column.to_numpy(float)
        is_sound = np.abs(values) <= _LIMITS[content]
        may_lack = content == "gappy" and sheet.delimiter  # Between spaces, a gap shifts the row.
        if not (is_sound | np.isnan(values) if may_lack else is_sound).all():
            return None
        columns[index] = values
    return Cells(columns, lines)


def _by_hand(
    sheet: Sheet, block: str, first_line: int, wanted: Mapping[int, Content], width: int
) -> Cells:
    rows = list(sheet.rows_in(block, first_line))
    has_gaps = "gappy" in wanted.values()
    least = 1 if has_gaps and sheet.delimiter else max(wanted) + 1
    for row in rows:
        if not least <= len(row.cells) <= width:
            cause = f"{len(row.cells)} values, where the table has {width} columns"
            missing = ": a value is missing" if len(row.cells) < least else ""
            raise InputError(sheet.path, cause + missing, row.line)
    columns, errors = {}, []
    for index, content in wanted.items():
        cells = [Row(row.line, row.cells[index : index + 1] or [""]) for row in rows]
        try:
            columns[index] = _column(sheet, cells, content)
        except InputError as error:
            errors.append(error)
    if errors:
        raise min(errors, key=lambda error: error.line or 0)
    return Cells(columns, np.array([row.line for row in rows], dtype=np.int32))


def _column(sheet: Sheet, rows: list[Row], content: Content) -> NDArray[Any]:
    if content == "text":
        return np.array([row.cells[0] for row in rows], dtype=object)
    is_gap = [content == "gappy" and row.cells[0].lower() in _GAPS for row in rows]
    filled = [row for row, gap in zip(rows, is_gap, strict=True) if not gap]
    values = np.full(len(rows), np.nan)
    values[~np.array(is_gap, bool)] = parse_rows(
        sheet.path, filled, sheet.decimal, _LIMITS[content]
    )
    return values
