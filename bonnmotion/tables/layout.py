"""Decide which columns of a table make its tracks, and refuse where that would be a guess."""

import re
from collections import defaultdict

import numpy as np

from bonnmotion.geodesy import METRES_IN_A_DEGREE
from bonnmotion.numbers import looks_numeric, parse
from bonnmotion.tables.header import (
    Column,
    ColumnMap,
    Table,
    mapped_columns,
    named_columns,
    settled,
)
from bonnmotion.tables.names import meaning_of, split_unit
from bonnmotion.tables.nodes import natural_order
from bonnmotion.tables.sheet import name_key
from bonnmotion.tables.times import looks_like_time
from bonnmotion.tables.units import unit_size
from bonnmotion.text import warn

HEIGHTS = ("z", "down", "alt_home", "alt_sea", "alt")
_LOCAL, _GEOGRAPHIC = ("x", "y"), ("lat", "lon")
_LIKE_A_HEIGHT, _LIKE_A_TIME = re.compile(r"alt|height|elev|^z"), re.compile(r"time|^t$|date")
_HARMLESS = re.compile(
    r"speed|vel|acc|angle|head|yaw|pitch|roll|course|bearing|slope|lane|edge|type|stat|mode|batt|"
    r"volt|rss|snr|power|demand|rate|mbps|time|sat|dop|fix|index|seq|group|note|comment|week|unnamed|"
    r"id$|pos$|^[vaq][xyzw]$|^v?$"
)
_NO_NAMES = "its columns have no names (if each line is a BonnMotion node, give --dimensions)"
_A_POSITION = re.compile(r"^p(?![a-z])|pos|translation|location")
_NO_POSITION = re.compile(r"home|target|goal|setpoint|origin|poi|err|cov|std|offset|delta")
_TOO_FAST_M_S = 30.0


def track_columns(table: Table, mapping: ColumnMap | None, is_flown: bool) -> dict[str, Column]:
    """With `is_flown`, there is a speed at which to fly rows that have no times."""
    found = named_columns(table)
    if not any(found.keys() >= {*level} for level in (_LOCAL, _GEOGRAPHIC)):
        found = _behind_a_prefix(table) | found
    by_place = _by_place(table)
    mapped = mapped_columns(table, mapping, found or by_place)
    is_placed = not table.header and all(
        column is None or [column.index] == [each.index for each in by_place.get(role, [])]
        for role, column in mapped.items()
    )
    if is_placed:
        found = by_place
    columns = settled(table, _one_position(found, mapped), mapped)
    level = _GEOGRAPHIC if columns.keys() & {*_GEOGRAPHIC} else _LOCAL
    if missing := [role for role in level if role not in columns]:
        cause = "its header is not understood" if table.header else _NO_NAMES
        untimed = ["time"] * ("time" not in columns.keys() | mapped.keys())
        likely = table.likely_mapping(untimed + missing, columns.values())
        raise table.refusal(f"{cause}: no column for {missing[0]}", likely)
    if not columns.keys() & {"time", "node"} and is_flown:
        mapped = {"time": None, "node": None} | mapped
    if not columns.keys() & {"time", "node"} and "time" not in mapped:
        raise table.refusal(
            "it has no times, and no ids of nodes that hover (to fly its rows, give --speed)",
            table.likely_mapping(["time"], columns.values()),
        )
    if is_placed and not mapping:
        _check_places(table, columns)
    elif table.header:
        _check_unread(table, columns, {*mapped}, level)
    return _without_row_numbers(table, columns) if "node" not in mapped else columns


def _behind_a_prefix(table: Table) -> dict[str, list[Column]]:
    """The columns of the one prefix that has a position, as in `p_body_x` or `craft.lat`."""
    groups: dict[str, dict[str, list[Column]]] = defaultdict(dict)
    for index, cell in enumerate(table.header.cells[:500] if table.header else []):
        for gap in re.finditer(r"[._/:\s]+", split_unit(cell)[0]):
            if meaning := meaning_of(cell[gap.end() :], table.roles):
                column = Column(index, cell, meaning.unit)
                groups[cell[: gap.start()].lower()].setdefault(meaning.role, [column])
                break

    def is_a_position(prefix: str, group: dict[str, list[Column]]) -> bool:
        if _NO_POSITION.search(prefix) or not group.keys() >= {*_LOCAL}:
            return not _NO_POSITION.search(prefix) and group.keys() >= {*_GEOGRAPHIC}
        unit = group["x"][0].unit
        return bool(unit_size("length", unit) if unit else _A_POSITION.search(prefix))

    fitting = [group for prefix, group in groups.items() if is_a_position(prefix, group)]
    return fitting[0] if len(fitting) == 1 else {}


def _by_place(table: Table) -> dict[str, list[Column]]:
    if table.header or table.width not in (4, 5):
        return {}
    roles = ("node", "time", "x", "y", "z")[: table.width]
    return {role: [table.column(index)] for index, role in enumerate(roles)}


def _one_position(
    found: dict[str, list[Column]], mapped: dict[str, Column | None]
) -> dict[str, list[Column]]:
    """A table may give a position twice, in metres and in degrees, and several heights."""
    asked = {role for role, column in mapped.items() if column}
    has_metres = all(role in found for role in _LOCAL) and not asked & {*_GEOGRAPHIC}
    in_metres = bool(asked & {*_LOCAL}) or has_metres or not (asked | {*found}) & {*_GEOGRAPHIC}
    heights: tuple[str, ...] = HEIGHTS if in_metres else (*HEIGHTS[2:], *HEIGHTS[:2])
    if mapped.keys() & {*HEIGHTS}:
        heights = ()
    kept = ["node", "time", *(_LOCAL if in_metres else _GEOGRAPHIC)]
    kept += [role for role in heights if role in found][:1]
    return {role: found[role] for role in kept if role in found}


def _check_unread(
    table: Table, columns: dict[str, Column], mapped: set[str], level: tuple[str, str]
) -> None:
    """A column with an unknown name must not be the height, the time or the node."""
    read = {column.index for column in columns.values()}
    unread = [table.column(index) for index in range(table.width) if index not in read]
    for roles, what, hint in ((HEIGHTS, "z", _LIKE_A_HEIGHT), (("time",), "time", _LIKE_A_TIME)):
        for column in () if (columns.keys() | mapped) & {*roles} else unread:
            key, cells = name_key(column.name), table.sheet.head_cells(column.index)
            has_values = any(map(looks_numeric, cells))
            has_values |= what == "time" and any(map(looks_like_time, cells))
            if has_values and (hint.search(key) or not _HARMLESS.search(key)):
                cause = f"no column for {what}, unless it is {column.name!r}"
                raise table.refusal(
                    f"{cause} (if not, map {what}=none)", f"{what}={column.index + 1}"
                )
    if "node" not in columns and "node" not in mapped:
        places = [columns[role] for role in level]
        as_one = _mean_step(table, None, places)
        for column in unread[:50]:
            if _mean_step(table, column, places) < as_one / 3 and _may_name_nodes(
                table, column, columns
            ):
                cause = (
                    f"the column {column.name!r} seems to tell nodes apart (if not, map node=none)"
                )
                raise table.refusal(cause, f"node={column.index + 1}")


def _may_name_nodes(table: Table, column: Column, columns: dict[str, Column]) -> bool:
    """Whether this column may hold the names of nodes.

    A measurement or a flight mode also changes now and then, but its rows form one unbroken track.

    Nodes take turns from row to row, or the time starts again with each, or the track jumps.
    """
    if (time := columns.get("time")) is None:
        return True
    rows = [row.cells + [""] * table.width for row in table.sheet.head[:300]]
    values = [row[column.index] for row in rows]
    changes = [row for row in range(1, len(rows)) if values[row] != values[row - 1]]
    first_rows = {row[time.index]: place for place, row in reversed([*enumerate(rows)])}
    clock = [natural_order(row[time.index].split(".")[0]) for row in rows]
    restarts = sum(
        first_rows[rows[row][time.index]] < row or clock[row] < clock[row - 1] for row in changes
    )
    take_turns = len(changes) >= max(len(rows) / 2, 2 * len({*values}))
    level = _GEOGRAPHIC if "lat" in columns else _LOCAL
    places = [columns[role] for role in level]
    steps = _steps(table, None, places)
    least_jump = _TOO_FAST_M_S / (METRES_IN_A_DEGREE if "lat" in columns else 1)
    usual = max((step for row, step in steps.items() if row not in changes), default=0)
    jumps = any(steps.get(row, 0) > max(least_jump, 3 * usual) for row in changes)
    is_named = not all(map(looks_numeric, filter(None, values)))
    return take_turns or 2 * restarts >= len(changes) or (is_named and jumps)


def _check_places(table: Table, columns: dict[str, Column]) -> None:
    """Without a header a row is `node time x y [z]`, unless the numbers speak against that."""
    sheet, places = table.sheet, [columns[role] for role in _LOCAL]
    firsts, seconds = (set(sheet.head_cells(index)) for index in (0, 1))
    as_said, swapped = (_mean_step(table, columns[role], places) for role in ("node", "time"))
    is_time_first = (
        _count_up(seconds)
        and swapped < as_said / 2
        and (not _count_up(firsts) or _TOO_FAST_M_S < as_said < np.inf)
        and (as_said < np.inf or any(cell.strip("0.,") for cell in seconds))
    )
    is_one_track = len(firsts) == len(sheet.head) > 2 and len(seconds) > 1
    if (is_time_first or is_one_track) and ".if" not in sheet.path.suffixes:
        other = "time node x y" if is_time_first else "time x y z"
        roles = [*other.split(), "z"][: 4 + (is_time_first and table.width == 5)]
        example = ",".join(f"{role}={place}" for place, role in enumerate(roles, start=1))
        cause = f"it reads two ways, as `node time x y` and as `{other}`"
        raise table.refusal(cause, example)
    if titles := [each for each in sheet.preamble if each.is_delimited and not each.is_comment]:
        cause = "is taken for a title, and the rows are read as `node time x y [z]`"
        warn(sheet.path, f"line {titles[-1].line} {cause}")


def _count_up(cells: set[str]) -> bool:
    """Whether these are 0, 1, 2 and so on, or the same from 1."""
    plain = {re.sub(r"[.,]0*$", "", cell) for cell in cells}
    return any(plain == {str(first + each) for each in range(len(plain))} for first in (0, 1))


def _mean_step(table: Table, node: Column | None, places: list[Column]) -> float:
    steps = _steps(table, node, places)
    names = {*table.sheet.head_cells(node.index)[:300]} if node else {""}
    # A column in which most values stand once names no nodes.
    return float(np.mean([*steps.values()])) if steps and len(steps) >= len(names) else np.inf


def _steps(table: Table, node: Column | None, places: list[Column]) -> dict[int, float]:
    """How far a node has moved to each row at the top of the table, if this column names it."""
    sheet, steps = table.sheet, {}
    last: dict[str, list[float]] = {}
    for number, row in enumerate(sheet.head[:300]):
        cells = row.cells + [""] * table.width
        if all(re.fullmatch(r"-?[\d.,]{1,24}", cells[place.index]) for place in places):
            name = cells[node.index] if node else ""
            here = [
                parse(sheet.path, row.line, cells[each.index], sheet.decimal) for each in places
            ]
            if name in last:
                steps[number] = float(np.hypot(*np.subtract(here, last[name])))
            last[name] = here
    return steps


def _without_row_numbers(table: Table, columns: dict[str, Column]) -> dict[str, Column]:
    """A database's `id` counts rows, and a route's `name` is that of each waypoint."""
    node = columns.get("node")
    if "time" not in columns or node is None or name_key(node.name) not in ("id", "name"):
        return columns
    ids, times = (table.sheet.head_cells(columns[role].index) for role in ("node", "time"))
    fewest = 1 if name_key(node.name) == "name" else 2
    if len(set(ids)) > max(0.7 * len(ids), fewest) and len(set(times)) == len(times):
        cause = f"its `{node.name}` is new in each row, so all rows are read as one node's"
        warn(
            table.sheet.path, f"{cause}; if not, map node={node.index + 1} with {table.how_to_map}"
        )
        return {role: column for role, column in columns.items() if role != "node"}
    return columns
