"""From a table with a row for each waypoint to each node's track."""

from dataclasses import replace

import numpy as np

from bonnmotion.numbers import Floats, Ints
from bonnmotion.recording import Heights, NodeName, Origin, Recording
from bonnmotion.tables.cells import Cells, read_cells
from bonnmotion.tables.clocks import Times, on_the_calendar, read_times
from bonnmotion.tables.dialects import dialect_of
from bonnmotion.tables.header import Column, ColumnMap, Table, column_entries
from bonnmotion.tables.layout import HEIGHTS, track_columns
from bonnmotion.tables.logs import filled_rows, one_for_each_time
from bonnmotion.tables.nodes import rows_by_node
from bonnmotion.tables.routes import flown
from bonnmotion.tables.sheet import name_key
from bonnmotion.text import InputError, warn

_POSITION = ("x", "y", "lat", "lon", *HEIGHTS)
_HEIGHTS: dict[str, Heights] = {"alt_sea": "sea", "alt": "unsaid"}


def read_table(table: Table, mapping: ColumnMap | None, speed_m_s: float | None) -> Recording:
    """Rows without times are flown at `speed_m_s`. Without that, each is a node that hovers."""
    dialect = dialect_of(table)
    given = dict(column_entries(mapping))
    own = {
        role: column
        for role, column in dialect.columns.items()
        if role not in _POSITION or not given.keys() & {*_POSITION}
    }
    columns = track_columns(table, own | given, is_flown=speed_m_s is not None)
    if dialect.caution and own:
        warn(table.sheet.path, dialect.caution)
    cells = filled_rows(table, columns, dialect)
    said = {role: column.name for role, column in columns.items()}
    recording = Recording(table.sheet.path, dialect.format, {}, is_geographic="lat" in columns)
    times = read_times(table, columns["time"], cells) if "time" in columns else None
    rows_of = _rows_of_nodes(table, columns, cells, times, is_flown=speed_m_s is not None)
    if times:
        if not given.get("time", "").partition(":")[0]:  # a column that the user names is obeyed
            times = on_the_calendar(table, times, cells.lines, rows_of.values())
        is_uptime = dialect.counts_from_boot and times.clock == "own"
        recording = replace(recording, clock="boot" if is_uptime else times.clock)
        said["time"] += f" in {times.unit}"
    parts = [times.seconds if times else np.zeros(len(cells.lines))]
    for role in (role for role in _POSITION if role in columns):
        values, unit = _position(table, role, columns[role], cells)
        parts.append(values)
        said[role] += f" in {unit}"
        recording = replace(recording, heights=_HEIGHTS.get(role, "home"))
    tracks = {}
    for node, rows in rows_of.items():
        rows = rows[np.argsort(parts[0][rows], kind="stable")]
        track, lines = np.column_stack([part[rows] for part in parts]), cells.lines[rows]
        if times or len(rows) == 1:
            tracks[node] = one_for_each_time(table, track, lines, recording.is_geographic)
        elif speed_m_s:
            tracks[node] = flown(table, track[:, 1:], lines, speed_m_s, recording.is_geographic)
        else:
            cause = f"it has no times, but {len(rows)} rows for node {node}"
            raise table.refusal(f"{cause}. To fly them in turn, give a speed with --speed")
    names_axes = "down" in columns or ("x" in columns and "x" not in columns["x"].name.lower())
    return replace(
        recording,
        tracks=tracks,
        columns=said,
        options=("columns", "decimal", *["speed_m_s"] * (not times)),
        axes="ned" if dialect.points_down else "enu" if names_axes and table.header else None,
        home=_px4_reference(table) if dialect.points_down else None,
    )


def _rows_of_nodes(
    table: Table, columns: dict[str, Column], cells: Cells, times: Times | None, is_flown: bool
) -> dict[NodeName, Ints]:
    rows = np.arange(len(cells.lines))
    if "node" not in columns:
        return {"": rows} if times or is_flown else {row: rows[[row]] for row in rows.tolist()}
    names, times_s = (
        cells.columns[columns["node"].index],
        times.seconds if times else np.zeros(len(rows)),
    )
    rows_of = rows_by_node(table, names, cells.lines, times_s)
    if is_flown and not times and len(rows_of) == len(rows) > 1:
        cause = f"each {columns['node'].name!r} is read as a node that hovers; if they are one"
        warn(table.sheet.path, f"{cause} drone's waypoints, map node=none with {table.how_to_map}")
    return rows_of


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
