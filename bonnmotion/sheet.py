"""Split text into a header and rows of cells, whatever the delimiter."""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from bonnmotion.numbers import Decimal, Floats, Row, decimal_mark, looks_numeric, parse_rows
from bonnmotion.text import InputError

_NAMES_TIME = re.compile(r"(t|time|seconds?)s?")
_COMMA_IN_NUMBER = re.compile(r"[-+\u2212]?[\d.]+(,\d+)*(\.\d+)?([eE][-+]?\d+)?")


@dataclass(frozen=True)
class Sheet:
    """`preamble` holds the lines above the data: titles, comments and the header."""

    path: Path
    preamble: list[Row]
    rows: list[Row]
    decimal: Decimal

    def header(self, names: Mapping[str, Sequence[str]]) -> tuple[Row, dict[str, int]] | None:
        """The last line above the data that names any of these columns, and where it has them."""
        meaning = {alias: name for name, aliases in names.items() for alias in (name, *aliases)}
        for row in reversed(self.preamble):
            found = [meaning.get(column_key(cell)) for cell in row.cells]
            if any(found) and len(row.cells) >= len(self.rows[0].cells):
                for name in filter(None, found):
                    if found.count(name) > 1:
                        raise InputError(self.path, f"two columns hold {name}", row.line)
                return row, {name: index for index, name in enumerate(found) if name}
        return None

    def columns(self, indices: Sequence[int], width: int) -> Floats:
        """The numbers in these columns of a table that is `width` cells wide."""
        for row in self.rows:
            if not max(indices) < len(row.cells) <= width:
                cause = f"{len(row.cells)} values, where the table has {width} columns"
                raise InputError(self.path, cause, row.line)
        rows = self.rows
        if list(indices) != list(range(width)):
            rows = [Row(row.line, [row.cells[index] for index in indices]) for row in rows]
        return parse_rows(self.path, rows, self.decimal).reshape(len(rows), len(indices))


def column_key(cell: str) -> str:
    """`Time (s)`, `time_s` and `TIME [s]` all give `times`."""
    return re.sub(r"[\W_]", "", cell.lower())


def read_sheet(path: Path, text: str, decimal: Decimal | None) -> Sheet:
    lines = text.split("\n")
    data = (line for line in reversed(lines) if re.match(r"[^#]*\d", line))
    last = next(data, "")
    delimiter = _delimiter(last)
    width = len(_split(path, len(lines), last, delimiter))
    preamble: list[Row] = []
    rows: list[Row] = []
    for number, line in enumerate(lines, start=1):
        is_comment = line.lstrip(" \t\"'").startswith("#")
        if is_comment and rows:
            continue
        cells = _split(path, number, line.replace("#", "", is_comment), delimiter)
        if not cells:
            continue
        if not rows and (is_comment or not _is_data(cells, width)):
            preamble.append(Row(number, cells))
        elif not preamble or cells != preamble[-1].cells:  # joined files repeat their header
            rows.append(Row(number, cells))
    if not rows:
        raise InputError(path, "holds no rows of numbers" if preamble else "the file is empty")
    return Sheet(path, preamble, rows, decimal or decimal_mark(path, rows, delimiter))


def _is_data(cells: list[str], width: int) -> bool:
    if any(_NAMES_TIME.fullmatch(column_key(cell)) for cell in cells):
        return False  # a header, even if the other columns are named by numbers
    # A first row with a typo must count as data, so that it is refused rather than skipped.
    numeric = [looks_numeric(cell) for cell in cells if cell]
    return 2 * sum(numeric) > len(numeric) or (numeric[0] and len(cells) == width)


def _delimiter(line: str) -> str | None:
    """None stands for any white space."""
    bare = re.sub(r'"[^"]*"', "0", line).strip()
    for delimiter in ";|":
        if delimiter in bare:
            return delimiter
    words = bare.split()
    if "," in bare and not all(_COMMA_IN_NUMBER.fullmatch(word) for word in words):
        return "\t" if "\t" in bare and ",\t" not in bare else ","
    if "," in bare and len(words) == 1:
        return ","
    return "\t" if "\t" in bare and " " not in bare else None


def _split(path: Path, number: int, line: str, delimiter: str | None) -> list[str]:
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True))
        except csv.Error as error:
            raise InputError(path, f"cannot be split into cells: {error}", number) from None
    elif delimiter is None or (delimiter == "\t" and "\t" not in line):
        return line.split()
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    # A spreadsheet puts a line of space-separated values into one cell.
    return cells[0].split() if len(cells) == 1 else cells
