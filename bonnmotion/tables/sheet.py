"""Split text into the lines above the data and rows of cells, whatever the delimiter."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, islice
from pathlib import Path

from bonnmotion.numbers import Decimal, Row, decimal_mark, looks_numeric
from bonnmotion.tables.times import DATE_THEN_TIME, looks_like_time
from bonnmotion.text import InputError, numbered_lines, warn

_HEAD_ROWS, _TAIL_CHARACTERS = 2000, 20_000
TOTALS = r"(grand )?totals?:?|sum|mean|average"
_NAMES_TIME = re.compile(r"(t|time|timestamp|seconds?)([mun]?s|sec)?")
_COMMA_IN_NUMBER = re.compile(r"[-+\u2212]?[\d.]+(,\d+)*(\.\d+)?([eE][-+]?\d+)?")
# A spreadsheet's error, such as #REF! or #N/A, is a bad cell and no comment.
_COMMENT = re.compile(r"[ \t\"']*#(?![¡¿]?[A-ZÀ-Ü/0]+[!?]|N/?[AVD]\b)")


@dataclass(frozen=True)
class Heading(Row):
    """A line above the data: a title, a comment, the header or its units."""

    is_comment: bool
    is_delimited: bool

    @property
    def filled(self) -> list[str]:
        """Without the empty cells at its end."""
        return self.cells[: max(place for place, cell in enumerate(self.cells, 1) if cell)]


@dataclass(frozen=True)
class Sheet:
    """The data starts at the character `start`, on line `first_line`. It is split when asked for.

    A `delimiter` of None stands for any white space.
    """

    path: Path
    text: str
    delimiter: str | None
    preamble: list[Heading]
    start: int
    first_line: int
    given_decimal: Decimal | None

    def rows(self) -> Iterator[Row]:
        return self.rows_in(self.text, self.first_line, self.start)

    def rows_in(self, text: str, first_line: int, start: int = 0) -> Iterator[Row]:
        repeated = [heading.filled for heading in self.preamble[-2:]]  # in joined files
        for number, _, line in numbered_lines(text, first_line, start):
            if not _COMMENT.match(line):
                cells = _split(self.path, number, line, self.delimiter)
                if cells and cells not in repeated:
                    yield Row(number, cells)

    @cached_property
    def head(self) -> list[Row]:
        """Enough rows to tell what the columns hold."""
        return list(islice(self.rows(), _HEAD_ROWS))

    @cached_property
    def decimal(self) -> Decimal:
        if self.given_decimal:
            return self.given_decimal
        may_hold_commas = ('"' if self.delimiter == "," else ",") in self.text
        rows = self.rows() if may_hold_commas or self.delimiter == ";" else self.head
        return decimal_mark(self.path, rows, self.delimiter)

    def head_cells(self, index: int) -> list[str]:
        """The filled cells at the top of one column."""
        return [row.cells[index] for row in self.head if any(row.cells[index : index + 1])]


def name_key(cell: str) -> str:
    """`Time (s)`, `time_s` and `TIME [s]` all give `times`."""
    return re.sub(r"[\W_]", "", cell.lower())


def read_sheet(path: Path, text: str, decimal: Decimal | None) -> Sheet:
    text = _without_footer(path, text)
    last = _last_data_line(text)
    delimiter = _delimiter(last)
    width = len(_split(path, text.count("\n", 0, text.rfind(last)) + 1, last, delimiter))
    preamble: list[Heading] = []
    for number, start, line in numbered_lines(text):
        is_comment = bool(_COMMENT.match(line))
        cells = _split(path, number, line.replace("#", "", is_comment), delimiter)
        if not cells:
            continue
        is_repeat = any(cells == heading.filled for heading in preamble[-2:])
        if not is_comment and not is_repeat and _is_data(cells, width, preamble):
            return Sheet(path, text, delimiter, preamble, start, number, decimal)
        is_delimited = delimiter is not None and delimiter in line.strip(f" {delimiter}")
        if is_delimited:  # the last columns may have no names
            cells += [""] * (min(width, line.count(str(delimiter)) + 1) - len(cells))
        preamble.append(Heading(number, cells, is_comment, is_delimited))
    raise InputError(path, "holds no rows of numbers" if preamble else "the file is empty")


def _without_footer(path: Path, text: str) -> str:
    """Drop the footer, whose rows have few values and words that no data row has.

    A data row that was cut off has no such words, so it is not taken for a footer.
    """
    tail = text[-_TAIL_CHARACTERS:].rstrip().split("\n")[-30:]
    counts = [sum(map(_is_value, re.split(r'[,;|"\s]+', line))) for line in tail]
    words = [set(re.findall(r"[^\W\d_]{3,}", line.lower())) for line in tail]
    is_row = [
        count == max(counts) or (2 * count > max(counts) and len(own) < 2)
        for count, own in zip(counts, words, strict=True)
    ]
    of_rows = " ".join(word for each in compress(words, is_row) for word in each)
    first = None
    for place in range(len(tail) - 1, 0, -1):
        if _COMMENT.match(tail[place]) or not tail[place].strip(',;|" \t'):
            continue
        is_prose = any(word not in f"{of_rows} nan inf" for word in words[place])
        is_ruler = not re.search(r"\w", tail[place]) and len(tail[place]) > 2
        is_total = re.match(rf'"?({TOTALS})[,;|"\s]', tail[place], re.IGNORECASE)
        if not (is_total or ((is_prose or is_ruler) and not is_row[place])):
            break
        first = place
    if first is None or max(counts[:first]) < 2:
        return text
    kept = text.rstrip().removesuffix("\n".join(tail[first:]))
    line = kept.count("\n") + 1
    warn(f"{path}, line {line}", f"{tail[first][:40]!r} is taken for a footer, and left out")
    return kept


def _last_data_line(text: str) -> str:
    end = len(text)
    while end > 0:
        start = text.rfind("\n", 0, end) + 1
        if re.match(r"[^#]*\d", text[start:end]):
            return text[start:end]
        end = start - 1
    return ""


def _is_value(cell: str) -> bool:
    return looks_numeric(cell) or looks_like_time(cell)


def _is_data(cells: list[str], width: int, above: list[Heading]) -> bool:
    if any(_NAMES_TIME.fullmatch(name_key(cell)) for cell in cells):
        return False  # a header, even if the other columns are named by numbers
    values = [_is_value(cell) for cell in cells if cell]
    follows_header = any(
        not heading.is_comment
        and len(heading.filled) >= max(len(cells), width)
        and not any(map(_is_value, heading.cells))
        for heading in above[-2:]
    )
    # A first row with a typo must count as data, so that it is refused rather than skipped.
    # The one number that a row of units may hold is a 1, for a column that has no unit.
    return (
        2 * sum(values) > len(values)
        or (values[0] and len(cells) == width)
        or (follows_header and sum(values) > ("1" in cells) and len(cells) >= width)
        or (follows_header and any(values) and len(cells) < width and above[-1].is_delimited)
    )


def _delimiter(line: str) -> str | None:
    bare = DATE_THEN_TIME.sub("T", re.sub(r'"[^"]*"', "0", line)).strip()
    for delimiter in ";|":
        if delimiter in bare and bare.count(delimiter) * 3 >= bare.count(","):
            return delimiter
    words = bare.split()
    if "," in bare and not all(_COMMA_IN_NUMBER.fullmatch(word) for word in words):
        if "\t" in bare and ",\t" not in bare:
            return "\t"
        # Names or dates may stand between numbers with decimal commas.
        with_commas = [word for word in words if "," in word]
        is_spaced = len(words) > 2 and all(re.fullmatch(r"-?\d+,\d+", w) for w in with_commas)
        return None if is_spaced else ","
    if "," in bare and len(words) == 1:
        return ","
    has_spaced_numbers = re.search(r"(^|\s)[-+.,\d]+ +[-+.\d]| \t|\t ", bare)
    has_mostly_tabs = bare.count("\t") > 4 * bare.count(" ") + 2
    return "\t" if "\t" in bare and (has_mostly_tabs or not has_spaced_numbers) else None


def _split(path: Path, number: int, line: str, delimiter: str | None) -> list[str]:
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True))
        except csv.Error as error:
            raise InputError(path, f"cannot be split into cells: {error}", number) from None
    elif delimiter is None or (delimiter == "\t" and "\t" not in line):
        return _words(line)
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    # A spreadsheet puts a line of space-separated values into one cell.
    return _words(cells[0]) if len(cells) == 1 else cells


def _words(line: str) -> list[str]:
    """A date stays with its time, and a name with its unit in brackets."""
    if ":" in line:
        line = DATE_THEN_TIME.sub("T", line)
    if ("(" in line or "[" in line) and re.match(r"\s*\w", line):
        line = re.sub(r"(?<=\w)\s+(?=[(\[])", "", line)
    return line.split()
