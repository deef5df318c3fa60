"""From a table with a row for each waypoint to each node's track."""

from dataclasses import replace

import numpy as np

from bonnmotion.numbers import Floats, Ints
from bonnmotion.recording import Heights, NodeName, Origin, Recording
from bonnmotion.tables.cells import Cells, Content, read_cells
from bonnmotion.tables.dialects import Dialect, dialect_of
from bonnmotion.tables.header import Column, ColumnMap, Table, column_entries
from bonnmotion.tables.layout import HEIGHTS, track_columns
from bonnmotion.tables.sheet import name_key
from bonnmotion.tables.values import node_content, read_times, rows_by_node, time_content
from bonnmotion.text import InputError, warn
from bonnmotion.trace import checked_waypoints

_POSITION = ("x", "y", "lat", "lon", *HEIGHTS)
_HEIGHTS: dict[str, Heights] = {"alt_sea": "sea", "alt": "unsaid"}


def read_table(table: Table, mapping: ColumnMap | None) -> Recording:
    dialect = dialect_of(table)
    given = dict(column_entries(mapping))
    own = {
        role: column
        for role, column in dialect.columns.items()
        if role not in _POSITION or not given.keys() & {*_POSITION}
    }
    columns = track_columns(table, own | given)
    cells = _filled_rows(table, columns, dialect)
    said = {role: column.name for role, column in columns.items()}
    recording = Recording(table.sheet.path, dialect.format, {}, is_geographic="lat" in columns)
    times_s = np.zeros(len(cells.lines))
    if "time" in columns:
        times = read_times(table, columns["time"], cells)
        is_uptime = dialect.counts_from_boot and times.clock == "own"
        recording = replace(recording, clock="boot" if is_uptime else times.clock)
        times_s, said["time"] = times.seconds, f"{said['time']} in {times.unit}"
    parts = [times_s]
    for role in (role for role in _POSITION if role in columns):
        values, unit = _position(table, role, columns[role], cells)
        parts.append(values)
        said[role] += f" in {unit}"
        recording = replace(recording, heights=_HEIGHTS.get(role, "home"))
    rows_of: dict[NodeName, Ints] = {"": np.arange(len(times_s))}
    if "node" in columns:
        rows_of = rows_by_node(table, cells.columns[columns["node"].index], cells.lines)
    elif "time" not in columns:
        rows_of = {row: np.array([row]) for row in range(len(times_s))}
    tracks = {}
    for node, rows in rows_of.items():
        if "time" not in columns and len(rows) > 1:
            raise table.refusal(f"it has no times, but {len(rows)} rows for node {node}")
        rows = rows[np.argsort(times_s[rows], kind="stable")]
        track = np.column_stack([part[rows] for part in parts])
        tracks[node] = checked_waypoints(table.sheet.path, track, cells.lines[rows])
    names_axes = "down" in columns or ("x" in columns and "x" not in columns["x"].name.lower())
    return replace(
        recording,
        tracks=tracks,
        columns=said,
        axes="ned" if dialect.points_down else "enu" if names_axes and table.header else None,
        home=_px4_reference(table) if dialect.points_down else None,
    )


def _filled_rows(table: Table, columns: dict[str, Column], dialect: Dialect) -> Cells:
    """A log has rows without a position: from before its GPS had a fix, or of an empty street."""
    has_gaps = dialect.has_gaps or "lat" in columns
    wanted: dict[int, Content] = {}
    for role, column in columns.items():
        wanted[column.index] = "gappy" if has_gaps else "number"
        if role == "time":
            wanted[column.index] = time_content(table, column)
        elif role == "node" and (not has_gaps or node_content(table, column) == "text"):
            wanted[column.index] = node_content(table, column)
    cells = read_cells(table.sheet, wanted, table.width)
    if not has_gaps:
        return cells
    gappy = [cells.columns[index] for index, content in wanted.items() if content == "gappy"]
    is_filled = ~np.isnan(gappy).any(axis=0)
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
    kept = {index: values[is_filled] for index, values in cells.columns.items()}
    return Cells(kept, cells.lines[is_filled])


def _position(table: Table, role: str, column: Column, cells: Cells) -> tuple[Floats, str]:
    """In metres or degrees, with the unit that it was read in."""
    values = cells.columns.pop(column.index)
    is_angle = role in ("lat", "lon")
    size = table.size(column, "angle" if is_angle else "length") or 1.0
    values = values * (-size if role == "down" else size) + 0.0
    limit = {"lat": 90, "lon": 360}.get(role, np.inf)
    for row in np.flatnonzero(np.abs(values) > limit)[:1]:
        raise InputError(
            table.sheet.path,
            f"{values[row]:g} degrees is no {role}: give the right column and unit, as in "
            f"{role}=:degE7, with {table.how_to_map}",
            int(cells.lines[row]),
        )
    return values, column.unit or ("deg" if is_angle else "m")


def _px4_reference(table: Table) -> Origin | None:
    """Where on Earth PX4's local frame starts. It is NaN in a flight without GPS."""
    keys = [name_key(cell) for cell in table.header.cells] if table.header else []
    if not {"reflat", "reflon", "refalt"} <= {*keys}:
        return None
    indices = [keys.index(key) for key in ("reflat", "reflon", "refalt")]
    cells = read_cells(table.sheet, dict.fromkeys(indices, "gappy"), table.width)
    lat, lon, altitude_m = (float(cells.columns[index][-1]) for index in indices)
    is_known = abs(lat) <= 90 and (lat or lon) and np.isfinite([lon, altitude_m]).all()
    return (lat, lon, altitude_m) if is_known else None
