"""The rows of a log that hold a position: with a fix, of one receiver, and one for each time."""

import numpy as np
from numpy.typing import NDArray

from bonnmotion.geodesy import METRES_IN_A_DEGREE
from bonnmotion.numbers import Floats, Ints, looks_numeric
from bonnmotion.recording import FIX_3D
from bonnmotion.tables.cells import Cells, Content, read_cells
from bonnmotion.tables.clocks import time_content
from bonnmotion.tables.dialects import Dialect
from bonnmotion.tables.header import Column, Table
from bonnmotion.tables.nodes import node_content
from bonnmotion.tables.sheet import name_key
from bonnmotion.text import InputError, warn

# The least value of each column at which a row's position is sound. ROS counts from -1.
_LEAST = dict.fromkeys(("fixtype", "gpsfixtype", "gpsstatus"), FIX_3D)
_LEAST |= dict.fromkeys(("fix", "gpsfix", "fixquality", "latlonvalid", "altvalid", "xyvalid"), 1)
_LEAST |= dict.fromkeys(("statusstatus", "fieldstatusstatus"), 0)
_RECEIVERS = ("i", "instance")
_SAME_PLACE_M = 1e-6
_APART_M = 1.0


def filled_rows(table: Table, columns: dict[str, Column], dialect: Dialect) -> Cells:
    """A log has rows without a position: from before its GPS had a fix, or of an empty street."""
    has_gaps = dialect.has_gaps or "lat" in columns
    wanted: dict[int, Content] = {}
    for role, column in columns.items():
        wanted[column.index] = "gappy"
        if role == "time":
            wanted[column.index] = time_content(table, column)
        elif role == "node" and (not has_gaps or node_content(table, column) == "text"):
            wanted[column.index] = node_content(table, column)
    judging = _flags(table, columns, dialect) if has_gaps else {}
    flags = {index: key for index, key in judging.items() if index not in wanted}
    cells = read_cells(table.sheet, wanted | dict.fromkeys(flags, "gappy"), table.width)
    gappy = [cells.columns[index] for index, content in wanted.items() if content == "gappy"]
    is_filled = np.asarray(~np.isnan(gappy).any(axis=0))
    if not has_gaps:
        # One coordinate without the other is a damaged row, and no pause of a receiver.
        is_placed = ~np.isnan([cells.columns[columns[role].index] for role in "xy"]).all(axis=0)
        for line in cells.lines[is_placed & ~is_filled][:1]:
            raise InputError(table.sheet.path, "a value is missing, or not finite", int(line))
    if "lat" in columns:
        is_null = np.all([cells.columns[columns[role].index] == 0 for role in ("lat", "lon")], 0)
        furthest = np.nanmax(np.abs(cells.columns[columns["lat"].index]), initial=0)
        furthest += np.nanmax(np.abs(cells.columns[columns["lon"].index]), initial=0)
        is_filled &= ~is_null | (furthest < 1)  # unless it does fly where both are 0
    if not is_filled.any():
        raise InputError(table.sheet.path, "no row has a position")
    if skipped := np.count_nonzero(~is_filled):
        first = cells.lines[~is_filled][0]
        warn(table.sheet.path, f"{skipped} rows have no position, the first on line {first}")
    for index, key in flags.items():
        is_filled = _sound(table, table.column(index), key, cells, is_filled)
    kept = {index: values[is_filled] for index, values in cells.columns.items()}
    return Cells(kept, cells.lines[is_filled])


def _flags(table: Table, columns: dict[str, Column], dialect: Dialect) -> dict[int, str]:
    """The columns that judge the position. Those of another message judge another one."""
    own = columns["lat" if "lat" in columns else "x"].name.rpartition(".")[0]
    flags = {}
    for index, cell in enumerate(table.header.cells if table.header else []):
        key = name_key(cell.removeprefix(own))
        is_ardupilots = dialect.format.startswith("ArduPilot")
        key = "gpsstatus" if is_ardupilots and key == "status" else key
        is_flag = key in _LEAST or (is_ardupilots and key in _RECEIVERS)
        if is_flag and all(map(looks_numeric, table.sheet.head_cells(index))):
            flags[index] = key
    return flags


def _sound(
    table: Table, column: Column, key: str, cells: Cells, is_kept: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    values, path = cells.columns[column.index], table.sheet.path
    if key in _RECEIVERS:
        is_out, why = values > np.fmin.reduce(values[is_kept]), "are of a second receiver"
    else:
        is_out, why = values < _LEAST[key], "have no fix"
    if is_out[is_kept].all():
        warn(path, f"by its column {column.name!r}, no row has a fix: all are read anyway")
        return is_kept
    if len(lines := cells.lines[is_out & is_kept]):
        cause = f"{len(lines)} rows {why}, by their {column.name!r}, and are left out"
        warn(path, f"{cause}; the first is on line {lines[0]}")
    return np.asarray(is_kept & ~is_out)


def one_for_each_time(table: Table, track: Floats, lines: Ints, is_geographic: bool) -> Floats:
    """Of rows in rising time. A log repeats a time now and then, or has a coarse clock.

    Rows that keep jumping to and fro at one time are those of several nodes.
    """
    is_new = np.append(True, np.diff(track[:, 0]) > 0)
    if is_new.all():
        return track
    points_m = track[:, 1:].copy()
    points_m[:, :2] *= METRES_IN_A_DEGREE if is_geographic else 1
    steps_m, kept_m = (
        np.linalg.norm(np.diff(each, axis=0), axis=1) for each in (points_m, points_m[is_new])
    )
    clashes = np.flatnonzero(~is_new[1:] & (steps_m > _SAME_PLACE_M))
    if len(clashes):
        time_s, line = track[clashes[0], 0], int(lines[clashes[0] + 1])
        is_habit = len(np.unique(track[clashes, 0])) > is_new.sum() / 3
        zigzags = np.median(steps_m[clashes]) > _APART_M and steps_m.sum() > 2 * kept_m.sum()
        if is_habit and zigzags:
            cause = f"two positions at one time ({time_s:g} s): if these are several nodes, map"
            raise InputError(
                table.sheet.path, f"{cause} their column as node with {table.how_to_map}", line
            )
        cause = f"{len(clashes)} rows repeat a time, up to {steps_m[clashes].max():.1f} m away"
        warn(table.sheet.path, f"{cause}, and are left out; the first is on line {line}")
    return np.compress(is_new, track, axis=0)
