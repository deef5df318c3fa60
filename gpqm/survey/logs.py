"""Read logs of where one end of a link was, and of the signal between the two ends."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bonnmotion.geodesy import ground_distance_m, to_metres
from bonnmotion.numbers import Decimal
from bonnmotion.tables.cells import Cells, Content, read_cells
from bonnmotion.tables.clocks import read_times, time_content
from bonnmotion.tables.header import (
    Column,
    Table,
    mapped_columns,
    named_columns,
    read_header,
    settled,
)
from bonnmotion.tables.names import TRACK_ROLES, Role
from bonnmotion.tables.sheet import read_sheet
from bonnmotion.text import read_text
from gpqm.arrays import Flags, Floats
from gpqm.errors import InputError, warn

Base = tuple[float, float, float]
_MORE_NAMES = {"time": "systime", "x": "receiverx", "y": "receivery", "node": "receiverid receiver"}
_ROLES = {
    **{
        role: replace(kind, names=f"{kind.names} {_MORE_NAMES.get(role, '')}")
        for role, kind in TRACK_ROLES.items()
    },
    "sender": Role("name", "sender senderid bssid ap"),
    "signal": Role(
        "level",
        "signal rssi rssimean rss rxpower receivedpower signalstrength rsrp power level snr",
    ),
}
_HEIGHTS = ("alt_home", "z", "down", "alt", "alt_sea")
_FARTHEST_M, _HIGHEST_M = 100e3, 10e3
_NO_FRAME_DB, _PILED_SHARE = -90, 0.005
_ON_THE_GROUND_M, _IN_FLIGHT_M = 2, 10


@dataclass(frozen=True)
class Log:
    """One link's rows, in order of time. Positions are east, north and up from its fixed end."""

    name: str
    sender: str
    times_s: Floats
    positions_m: Floats
    signal_db: Floats


def read_logs(
    path: Path, base: Base | None, columns: str | None = None, decimal: Decimal | None = None
) -> list[Log]:
    """One for each sender and receiver. `base` is in the file's own terms, degrees or metres."""
    table = read_header(read_sheet(path, read_text(path), decimal), _ROLES, "columns")
    roles = _columns(table, columns)
    wanted: dict[int, Content] = {
        column.index: "text" if role in ("node", "sender") else "gappy"
        for role, column in roles.items()
    }
    wanted[roles["time"].index] = time_content(table, roles["time"])
    cells = read_cells(table.sheet, wanted, table.width)
    times_s = read_times(table, roles["time"], cells).seconds
    signal_db = _values(table, roles, cells, "signal")
    positions_m = _positions_m(table, roles, cells, base)
    is_kept = _usable(path, positions_m, signal_db)
    if not is_kept.any():
        raise InputError(path, "no row has both a position and a signal")
    senders, nodes = (
        cells.columns[roles[role].index].astype(str) if role in roles else np.full(len(times_s), "")
        for role in ("sender", "node")
    )
    links = sorted({*zip(senders[is_kept].tolist(), nodes[is_kept].tolist(), strict=True)})
    logs = []
    for sender, node in links:
        rows = np.flatnonzero(is_kept & (senders == sender) & (nodes == node))
        rows = rows[np.argsort(times_s[rows], kind="stable")]
        name = " ".join(filter(None, (path.name, sender, node))) if links[1:] else path.name
        logs.append(Log(name, sender, times_s[rows], positions_m[rows], signal_db[rows]))
    return logs


def _columns(table: Table, mapping: str | None) -> dict[str, Column]:
    """With one position and one height, though a log may have several."""
    found = named_columns(table)
    mapped = mapped_columns(table, mapping, found)
    known = {role for role in (*found, *mapped) if mapped.get(role, True)}
    in_degrees = known >= {"lat", "lon"} and not any(map(mapped.get, ("x", "y")))
    level = ("lat", "lon") if in_degrees else ("x", "y")
    heights = [role for role in _HEIGHTS if mapped.get(role)] or [
        role for role in _HEIGHTS if role in known
    ]
    kept = {"time", "signal", "node", "sender", *level, *heights[:1]}
    roles = settled(
        table,
        {role: each for role, each in found.items() if role in kept},
        {role: each for role, each in mapped.items() if role in kept},
    )
    for role in ("time", *level, "signal"):
        if role not in roles:
            example = "for instance time=1,lat=2,lon=3,alt=4,signal=5"
            raise table.refusal(f"its header is not understood: no column for {role}", example)
    if not heights:
        warn(table.sheet.path, "it has no heights, so both ends are taken to be level")
    return roles


def _values(table: Table, roles: dict[str, Column], cells: Cells, role: str) -> Floats:
    size = table.size(roles[role], _ROLES[role].quantity) or 1.0
    return np.asarray(cells.columns[roles[role].index] * (-size if role == "down" else size))


def _positions_m(table: Table, roles: dict[str, Column], cells: Cells, base: Base | None) -> Floats:
    """NaN where a row has none."""
    path, in_degrees = table.sheet.path, "lat" in roles
    if in_degrees and base is None:
        raise InputError(path, "it is in degrees: give the fixed end with --base LAT,LON,HEIGHT")
    first, second, height_m = base or (0.0, 0.0, 0.0)
    level = np.column_stack(
        [_values(table, roles, cells, role) for role in ("lat", "lon", "x", "y") if role in roles]
    )
    heights_m = [_values(table, roles, cells, role) for role in _HEIGHTS if role in roles]
    up_m = heights_m[0] - height_m if heights_m else np.zeros(len(level))
    if in_degrees:
        level[~level.any(axis=1)] = np.nan  # a GPS writes zeros until it has a fix
        origin = first, second, 0.0
        is_far = ground_distance_m(level, origin) > _FARTHEST_M
        level_m = to_metres(level, origin)
    else:
        level_m = level - (first, second)
        is_far = np.hypot(*level_m.T) > _FARTHEST_M
    for row in np.flatnonzero(is_far | (np.abs(up_m) > _HIGHEST_M))[:1]:
        cause = (
            f"this is over {_FARTHEST_M / 1e3:g} km from the fixed end, or {_HIGHEST_M / 1e3:g} km "
            f"above it. Check --base, and the columns' units with {table.how_to_map}"
        )
        raise InputError(path, cause, int(cells.lines[row]))
    return np.column_stack([level_m, up_m])


def _usable(path: Path, positions_m: Floats, signal_db: Floats) -> Flags:
    is_kept: Flags = np.isfinite(positions_m.sum(axis=1) + signal_db)
    if not is_kept.any():
        return np.asarray(is_kept)
    lowest_db, up_m = signal_db[is_kept].min(), positions_m[:, 2]
    # Loggers write a floor, such as -100, where they heard nothing.
    at_floor = is_kept & (signal_db == lowest_db)
    next_db = signal_db[is_kept & ~at_floor].min(initial=np.inf)
    is_piled = at_floor.sum() > max(
        3 * (signal_db == next_db).sum(), _PILED_SHARE * is_kept.sum(), 3
    )
    if lowest_db <= _NO_FRAME_DB and is_piled:
        warn(path, f"{at_floor.sum():,} rows at {lowest_db:g} dB are left out, as having no signal")
        is_kept &= ~at_floor
    # A drone that waits on the ground has the grass in the way.
    if is_kept.any() and np.ptp(heights_m := up_m[is_kept]) > _IN_FLIGHT_M:
        is_low = heights_m < heights_m.min() + _ON_THE_GROUND_M
        if is_low[0] or is_low[-1]:
            is_kept[is_kept] = ~is_low
    return np.asarray(is_kept)
