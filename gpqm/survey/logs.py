"""Read logs of where one end of a link was, and of the signal between the two ends."""

import re
from dataclasses import replace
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
from bonnmotion.tables.sheet import name_key, read_sheet
from bonnmotion.tables.units import unit_size
from bonnmotion.text import read_text
from gpqm.arrays import Flags, Floats
from gpqm.errors import InputError, warn
from gpqm.survey.marks import no_signal_marks
from gpqm.survey.seconds import Log
from gpqm.words import counted

Base = tuple[float, float, float]
_MORE_NAMES = {
    "time": "systime firstseen",
    "x": "receiverx",
    "y": "receivery",
    "node": "receiverid receiver",
}
_ROLES = {
    **{
        role: replace(kind, names=f"{kind.names} {_MORE_NAMES.get(role, '')}")
        for role, kind in TRACK_ROLES.items()
    },
    "lat_lon": Role("name", "gps latlon latlng position location coordinates"),
    "sender": Role(
        "name",
        "sender senderid bssid mac macaddress macaddr ap apid beacon transmitter source src "
        "cellid cell cid eci nci pci enb enodeb gnb ssid essid",
    ),
    "sent": Role("level", "tpwr txpower"),
    "signal": Role(
        "level",
        "signal rssi rssimean rss 1rss rxpower receivedpower signalstrength rsrp power level snr",
    ),
}
_HEIGHTS = ("alt_home", "z", "down", "alt", "alt_sea")
_STICKS = {"rud", "ele", "ail"}  # In a remote control's log, `Ele` is the elevator.
_LAT_LON = re.compile(r"\(?(-?\d+\.\d+)[ ,;]+(-?\d+\.\d+)\)?")
_FARTHEST_M, _HIGHEST_M, _LEGAL_CEILING_M = 100e3, 10e3, 120.0
_ON_THE_GROUND_M, _IN_FLIGHT_M = 2, 10


def read_logs(
    path: Path, base: Base | None, columns: str | None = None, decimal: Decimal | None = None
) -> list[Log]:
    """One for each sender and receiver. `base` is in the file's own terms, degrees or metres."""
    table = read_header(read_sheet(path, read_text(path), decimal), _ROLES, "columns")
    roles = _columns(table, columns)
    wanted: dict[int, Content] = {
        column.index: "text" if _ROLES[role].quantity == "name" else "gappy"
        for role, column in roles.items()
    }
    wanted[roles["time"].index] = time_content(table, roles["time"])
    cells = read_cells(table.sheet, wanted, table.width)
    times_s = read_times(table, roles["time"], cells).seconds
    signal_db = cells.columns[roles["signal"].index]
    positions_m = _positions_m(table, roles, cells, base)
    is_kept = np.isfinite(positions_m.sum(axis=1) + signal_db)
    if not is_kept.any():
        raise InputError(path, "no row has both a position and a signal")
    senders, nodes = (
        cells.columns[roles[role].index].astype(str) if role in roles else np.full(len(times_s), "")
        for role in ("sender", "node")
    )
    links = sorted({*zip(senders[is_kept].tolist(), nodes[is_kept].tolist(), strict=True)})
    logs, boosts_db, boost_db = [], [], _boost_db(roles, cells)
    for sender, node in links:
        rows = np.flatnonzero(is_kept & (senders == sender) & (nodes == node))
        rows = rows[np.argsort(times_s[rows], kind="stable")]
        name = " ".join(filter(None, (path.name, sender, node))) if links[1:] else path.name
        logs.append(Log(name, sender, times_s[rows], positions_m[rows], signal_db[rows]))
        boosts_db.append(boost_db[rows])
    are_heard = _without_marks(path, logs)
    _check_decibels(table, roles["signal"], [*map(Log.where, logs, are_heard)])
    return [
        _in_flight(replace(log, signal_db=log.signal_db - own_db).where(is_heard))
        for log, own_db, is_heard in zip(logs, boosts_db, are_heard, strict=True)
    ]


def _boost_db(roles: dict[str, Column], cells: Cells) -> Floats:
    """How far a sender that adapts its power is above its usual one, in each row."""
    if "sent" not in roles:
        return np.zeros(len(cells.lines))
    sent = cells.columns[roles["sent"].index]
    if (roles["sent"].unit or "").lower() == "mw":
        sent = 10 * np.log10(np.where(sent > 0, sent, np.nan))
    return np.asarray(np.nan_to_num(sent - (np.nanmedian(sent) if np.isfinite(sent).any() else 0)))


def _columns(table: Table, mapping: str | None) -> dict[str, Column]:
    """With one position and one height, though a log may have several."""
    found = named_columns(table)
    if table.header and {*map(name_key, table.header.cells)} >= _STICKS:
        found.pop("alt_sea", None)
        # Two of its sensors may have one name, and the barometer comes before the GPS.
        found = {role: columns[:1] for role, columns in found.items()}
    mapped = mapped_columns(table, mapping, found)
    known = {role for role in (*found, *mapped) if mapped.get(role, True)}
    level: tuple[str, ...] = ("x", "y")
    if known >= {"lat", "lon"} and not any(map(mapped.get, level)):
        level = ("lat", "lon")
    elif "lat_lon" in known and not known >= {*level}:
        level = ("lat_lon",)
    heights = [role for role in _HEIGHTS if mapped.get(role)] or [
        role for role in _HEIGHTS if role in known
    ]
    kept = {"time", "signal", "sent", "node", "sender", *level, *heights[:1]}
    roles = settled(
        table,
        {role: each for role, each in found.items() if role in kept},
        {role: each for role, each in mapped.items() if role in kept},
    )
    if missing := [role for role in ("time", *level, "signal") if role not in roles]:
        cause = f"its header is not understood: no column for {missing[0]}"
        raise table.refusal(cause, table.likely_mapping(missing, roles.values()))
    if not roles.keys() & {"sender", "node"} and "sender" not in mapped:
        _check_one_sender(table, roles)
    if not heights:
        warn(table.sheet.path, "it has no heights, so both ends are taken to be level")
    return roles


def _check_one_sender(table: Table, roles: dict[str, Column]) -> None:
    """Refuse a log that mixes several senders.

    A scan has a row for each sender at one time, and the senders' column may have any name.
    """
    rows = [row.cells + [""] * table.width for row in table.sheet.head]
    times = [row[roles["time"].index] for row in rows]
    if len({*times}) > 0.7 * len(rows):
        return
    for index in sorted({*range(table.width)} - {column.index for column in roles.values()}):
        names = [row[index] for row in rows]
        is_once_a_scan = len({*zip(times, names, strict=True)}) == len(rows)
        if is_once_a_scan and len({*names}) < len(rows) / 10:
            cause = f"the column {table.column(index).name!r} seems to tell senders apart"
            raise table.refusal(f"{cause} (if not, map sender=none)", f"sender={index + 1}")


def _check_decibels(table: Table, column: Column, logs: list[Log]) -> None:
    """Refuse a signal that is not in dB.

    A received power is far below 0 dBm, while percentages, milliwatts and a radio's own steps are
    positive.
    """
    if column.unit and not unit_size("level", column.unit):
        raise table.error(f"the signal in {column.name!r} is not in dB, but in {column.unit}")
    usual = np.median(np.concatenate([log.signal_db for log in logs]))
    if usual >= 0 and not column.unit and not re.search("si?nr", column.name.lower()):
        cause = f"the signal in {column.name!r} is about {usual:.3g}, and so not in dB, or not in"
        raise table.error(f"{cause} dBm. Convert it, or if it is in dB, say --columns signal=:dB")


def _values(table: Table, roles: dict[str, Column], cells: Cells, role: str) -> Floats:
    size = table.size(roles[role], _ROLES[role].quantity) or 1.0
    return np.asarray(cells.columns[roles[role].index] * (-size if role == "down" else size))


def _positions_m(table: Table, roles: dict[str, Column], cells: Cells, base: Base | None) -> Floats:
    """NaN where a row has none."""
    path, in_degrees = table.sheet.path, "x" not in roles
    if in_degrees and base is None:
        raise InputError(path, "it is in degrees: give the fixed end with --base LAT,LON,HEIGHT")
    first, second, height_m = base or (0.0, 0.0, 0.0)
    if "lat_lon" in roles:
        pairs = map(_LAT_LON.fullmatch, cells.columns[roles["lat_lon"].index])
        level = np.array([pair.groups() if pair else (0, 0) for pair in pairs], float)
    else:
        axes = ("lat", "lon") if in_degrees else ("x", "y")
        level = np.column_stack([_values(table, roles, cells, role) for role in axes])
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
    _check_heights(table, roles, up_m[np.isfinite(up_m + level_m[:, 0])], height_m)
    return np.column_stack([level_m, up_m])


def _check_heights(table: Table, roles: dict[str, Column], up_m: Floats, base_m: float) -> None:
    """Refuse a log whose heights seem to count from another level than those of --base.

    Only a column that the user has mapped as z is taken on trust.
    """
    role = next((role for role in _HEIGHTS if role in roles), "z")
    if role in ("z", "down") or not len(up_m):
        return
    above_m = {"alt_sea": np.median(up_m), "alt": up_m.min(), "alt_home": 0}[role]
    if max(above_m, -up_m.max()) > _LEGAL_CEILING_M:
        raise table.error(
            f"{roles[role].name!r} is about {np.median(up_m) + base_m:.0f} m and --base is at "
            f"{base_m:g} m, so one seems to be above sea level and the other above the ground. "
            f"Give --base the log's kind, or if it has, say --columns z={roles[role].index + 1}"
        )


def _without_marks(path: Path, logs: list[Log]) -> list[Flags]:
    """For each log, the rows that hold a signal."""
    are_marked = [np.isin(log.signal_db, no_signal_marks(log)) for log in logs]
    pairs = [*zip(logs, are_marked, strict=True)]
    if len(marked_db := np.concatenate([log.signal_db[rows] for log, rows in pairs])):
        values = ", ".join(f"{each:g}" for each in np.unique(marked_db)[:8])
        warn(path, f"left out as having no signal: {counted(len(marked_db), 'row')} at {values} dB")
    return [~rows for rows in are_marked]


def _in_flight(log: Log) -> Log:
    """Select the rows in flight, since the ground obstructs the link of a drone that waits."""
    heights_m = log.positions_m[:, 2]
    is_low = heights_m < heights_m.min() + _ON_THE_GROUND_M
    has_flown = np.ptp(heights_m) > _IN_FLIGHT_M and (is_low[0] or is_low[-1])
    return log.where(~is_low) if has_flown else log
