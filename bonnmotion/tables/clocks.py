"""A table's times, and the clock that they are on."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from bonnmotion.numbers import Floats, Ints, looks_numeric, parse
from bonnmotion.recording import Clock
from bonnmotion.tables.cells import Cells, Content, read_cells
from bonnmotion.tables.header import Column, Table
from bonnmotion.tables.names import TIMES_OF_WEEK
from bonnmotion.tables.sheet import name_key
from bonnmotion.tables.times import (
    GPS_EPOCH_UNIX_S,
    WEEK_S,
    counted_times_s,
    looks_like_time,
    written_times_s,
)
from bonnmotion.text import InputError, warn

_UNIT_NAMES = {1.0: "s", 1e-3: "ms", 1e-6: "us", 1e-9: "ns", 86_400.0: "days"}
_NAMES_A_CLOCK = ("time", "date", "utc", "unix", "epoch", "stamp")
_UNIX_TIME = re.compile(r"[12]\d{9}(\d{3}){0,3}([.,]\d*)?")  # in s, ms, us or ns
_DAY_NUMBER, _YEAR = re.compile(r"[45]\d{4}[.,]\d+"), re.compile(r"\b20\d\d\b")
_WEEK = re.compile(r"(gps|gnss)?(gwk|week)(no|num|number)?|wnc?")
_TIMES_OF_WEEK, _PLAIN_TIMES = (*TIMES_OF_WEEK.split(),), ("time", "timems", "seconds", "sec")
_COMPARED_ROWS = 200
_AGREEING_S = 1.5  # dates are often cut to whole seconds


@dataclass(frozen=True)
class Times:
    seconds: Floats
    clock: Clock
    unit: str


def time_content(table: Table, column: Column) -> Content:
    return (
        "text" if any(map(looks_like_time, table.sheet.head_cells(column.index)[:1])) else "count"
    )


def read_times(table: Table, column: Column, cells: Cells) -> Times:
    path, values = table.sheet.path, cells.columns[column.index]
    if values.dtype == object:
        order = column.unit or ""
        seconds, clock = written_times_s(
            path, values.tolist(), cells.lines, order, table.how_to_map
        )
        return Times(seconds, clock, "ISO" if clock == "unix" else "time of day")
    advice = f"give their unit, as in time=:s or time=:us, with {table.how_to_map}"
    size_s = table.size(column, "time")
    if (weeks := _weeks_beside(table, column)) is not None:
        return _gps_times(table, column, weeks, cells)
    seconds, clock, used_s = counted_times_s(path, values, size_s, cells.lines, advice)
    if name_key(column.name) == "timestep" and not size_s and not (values % 1).any():
        warn(path, f"the whole numbers in {column.name!r} are read as seconds; if not, {advice}")
    unit = _UNIT_NAMES.get(used_s, column.unit or "")
    return Times(seconds, clock, f"Unix {unit}" if clock == "unix" else unit)


def _weeks_beside(table: Table, column: Column) -> int | None:
    """The column of GPS weeks, if this one holds the time within the week."""
    columns = [*map(table.column, range(min(table.width, 500) if table.header else 0))]
    named = [each.index for each in columns if _bare_name(each).startswith(_TIMES_OF_WEEK)]
    is_of_week = column.index in named if named else _bare_name(column) in _PLAIN_TIMES
    weeks = (each.index for each in columns if is_of_week and _WEEK.fullmatch(_bare_name(each)))
    # A week of the year has two digits at most.
    return next((i for i in weeks if any(cell[3:] for cell in table.sheet.head_cells(i))), None)


def _bare_name(column: Column) -> str:
    return name_key(column.name.rpartition(".")[2])


def _gps_times(table: Table, column: Column, weeks_index: int, cells: Cells) -> Times:
    counts = cells.columns[column.index]
    is_in_ms = _bare_name(column) in ("gms", "itow", "timems") or counts.max() > WEEK_S
    size_s = table.size(column, "time") or (1e-3 if is_in_ms else 1.0)
    weeks = read_cells(table.sheet, {weeks_index: "gappy"}, table.width)
    weeks_s = WEEK_S * weeks.columns[weeks_index][np.searchsorted(weeks.lines, cells.lines)]
    for line in cells.lines[np.isnan(weeks_s)][:1]:
        raise InputError(table.sheet.path, "its GPS week is missing", int(line))
    return Times(GPS_EPOCH_UNIX_S + weeks_s + counts * size_s, "unix", "GPS time")


def on_the_calendar(table: Table, times: Times, lines: Ints, tracks: Iterable[Ints]) -> Times:
    """A log may count fine times from its own start, and have coarse dates in another column.

    Each of the `tracks`, which are rows, then keeps its fine times and starts at its date.
    """
    dated = _dated_columns(table)[:1] if times.clock == "own" else []
    if not dated:
        return times
    texts, seconds, clocks = table.sheet.text.split("\n"), times.seconds.copy(), set[Clock]()
    is_date = _date_test(table, dated[0])
    for rows in tracks:
        cells = {}
        for row in rows[:: len(rows) // _COMPARED_ROWS + 1].tolist():
            for each in table.sheet.rows_in(texts[lines[row] - 1], int(lines[row])):
                if is_date(
                    cell := "".join(each.cells[dated[0].index : dated[0].index + 1]),
                ):
                    cells[row] = cell
        try:
            dates = _dates(table, dated[0], [*cells.values()], lines[[*cells]])
        except InputError as error:
            warn(table.sheet.path, f"the dates in {dated[0].name!r} are left out: {error.cause}")
            return times
        starts_s = dates.seconds - seconds[[*cells]]
        usual_s = np.quantile(starts_s, 0.5, method="nearest")
        agree = np.abs(starts_s - usual_s) < _AGREEING_S
        if (
            agree.mean() <= 0.5 or dates.clock == "own"
        ):  # such as the day on which a simulation was run
            return times
        seconds[rows] += starts_s[agree].max()
        clocks.add(dates.clock)
    return Times(seconds, clocks.pop(), f"{times.unit}, dated by {dated[0].name}")


def _date_test(table: Table, column: Column) -> Callable[[str], bool]:
    """Make the test for a date column. An unreadable date passes, so that it gets its warning."""
    has_weeks = _weeks_beside(table, column) is not None

    def is_date(cell: str) -> bool:
        if not looks_numeric(cell):
            return ":" in cell and (looks_like_time(cell) or bool(_YEAR.search(cell)))
        if has_weeks:
            return bool(cell.strip("0.,"))  # A receiver writes 0 until it knows the time.
        is_day_number = "date" in name_key(column.name) and _DAY_NUMBER.fullmatch(cell)
        return bool(is_day_number or _UNIX_TIME.fullmatch(cell))

    return is_date


def _dated_columns(table: Table) -> list[Column]:
    """Those in UTC come before those in local time."""
    columns = [
        column
        for column in map(table.column, range(table.width if table.header else 0))
        if any(word in name_key(column.name) for word in (*_NAMES_A_CLOCK, *_TIMES_OF_WEEK))
        and any(map(_date_test(table, column), table.sheet.head_cells(column.index)))
    ]
    return sorted(columns, key=lambda column: "local" in name_key(column.name))


def _dates(table: Table, column: Column, cells: list[str], lines: Ints) -> Times:
    if not cells:
        raise InputError(table.sheet.path, "a node has none")
    if not looks_numeric(cells[0]):
        return read_times(table, column, Cells({column.index: np.array(cells, object)}, lines))
    counts = [
        parse(table.sheet.path, line, cell, table.sheet.decimal, 1e19)
        for cell, line in zip(cells, lines.tolist(), strict=True)
    ]
    unsaid = replace(column, unit=None) if _weeks_beside(table, column) is None else column
    return read_times(table, unsaid, Cells({column.index: np.array(counts)}, lines))
