"""Tables that a program wrote, whose units and axes its column names do not say."""

import itertools
import re
from collections import defaultdict
from dataclasses import dataclass, field, replace

from bonnmotion.tables.header import Table
from bonnmotion.tables.sheet import name_key


@dataclass(frozen=True)
class Dialect:
    """Its tables have all the columns in `marks`. `columns` maps roles as a user does.

    The names may follow that of their message, as in `GPS.Lat`. `also` is part of some other name.
    """

    format: str
    marks: str = ""
    columns: dict[str, str] = field(default_factory=dict)
    counts_from_boot: bool = False
    points_down: bool = False
    has_gaps: bool = False
    also: str = ""
    caution: str = ""


_PX4_TIME = {"time": "timestamp:us", "node": "none"}
_DIALECTS = (
    Dialect(
        "PX4 CSV of vehicle_local_position",
        "timestamp x y z xyvalid",
        _PX4_TIME | {"x": "x", "y": "y", "z": "z"},
        counts_from_boot=True,
        points_down=True,
        has_gaps=True,
    ),
    Dialect(
        "PX4 CSV of a GPS",
        "timestamp lat lon alt fixtype timeutcusec",
        _PX4_TIME | {"lat": "lat:degE7", "lon": "lon:degE7", "alt_sea": "alt:mm"},
        counts_from_boot=True,
    ),
    Dialect(
        "PX4 CSV of a GPS", "timestamp latitudedeg altitudemslm", _PX4_TIME, counts_from_boot=True
    ),
    Dialect(
        "PX4 CSV of vehicle_global_position",
        "timestamp lat lon alt eph epv",
        _PX4_TIME | {"alt_sea": "alt"},
        counts_from_boot=True,
    ),
    Dialect(
        "ArduPilot CSV of POS",
        "timeus lat lng relhomealt",
        {"time": "TimeUS"},
        counts_from_boot=True,
    ),
    Dialect(
        "ArduPilot CSV",
        "timeus lat lng alt",
        {"time": "TimeUS", "alt_sea": "Alt", "node": "none"},
        counts_from_boot=True,
    ),
    Dialect(
        "MAVLink CSV of GLOBAL_POSITION_INT",
        "lat lon relativealt",
        {"lat": "lat:degE7", "lon": "lon:degE7", "alt_home": "relative_alt:mm"},
        counts_from_boot=True,
    ),
    Dialect(
        "MAVLink CSV of GPS_RAW_INT",
        "lat lon alt fixtype",
        {"lat": "lat:degE7", "lon": "lon:degE7", "alt_sea": "alt:mm"},
        counts_from_boot=True,
    ),
    Dialect(
        "ROS CSV of NavSatFix",
        "latitude longitude altitude",
        {"alt_sea": "altitude"},
        also="covariance",
        caution="its heights are above the ellipsoid, which may be 100 m off sea level: take an "
        "origin's altitude from the same receiver",
    ),
    Dialect("SUMO FCD as CSV", "timesteptime", has_gaps=True),
)


def dialect_of(table: Table) -> Dialect:
    cells = table.header.cells if table.header else []
    messages: dict[str, dict[str, int]] = defaultdict(dict)
    for index, cell in enumerate(cells):
        message, _, name = cell.rpartition(".")
        messages[message][name_key(name)] = index
    for dialect, indices in itertools.product(_DIALECTS, messages.values()):
        is_marked = indices.keys() >= {*dialect.marks.split()} and dialect.also in "".join(cells)
        if is_marked and (columns := _numbered(table, dialect, indices)) is not None:
            if "timeus" in dialect.marks and _has_unix_timestamps(table):
                columns["time"] = "timestamp"
            return replace(dialect, columns=columns)
    return Dialect("table")


def _numbered(table: Table, dialect: Dialect, indices: dict[str, int]) -> dict[str, str] | None:
    """Its columns by their numbers. None if it counts ten millionths, and these are degrees."""
    columns = {}
    for role, given in dialect.columns.items():
        name, colon, unit = given.partition(":")
        index = indices.get(name_key(name))
        if unit == "degE7" and index is not None:
            cells = table.sheet.head_cells(index)
            if any(re.fullmatch(r"-?(?!0+([.,]0*)?$)\d{1,3}([.,]\d*)?", cell) for cell in cells):
                return None
        columns[role] = given if index is None else f"{index + 1}{colon}{unit}"
    return columns


def _has_unix_timestamps(table: Table) -> bool:
    """mavlogdump adds them to ArduPilot's rows, once the GPS has given the date."""
    keys = [name_key(cell) for cell in table.header.cells] if table.header else []
    first = table.sheet.head_cells(keys.index("timestamp"))[:1] if "timestamp" in keys else []
    return any(re.fullmatch(r"\d{10}([.,]\d*)?", cell) for cell in first)
