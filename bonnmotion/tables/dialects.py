"""Tables that a program wrote, whose units and axes its column names do not say."""

import re
from dataclasses import dataclass, field, replace

from bonnmotion.tables.header import Table
from bonnmotion.tables.sheet import name_key


@dataclass(frozen=True)
class Dialect:
    """Its tables have all the columns in `marks`. `columns` maps roles as a user does."""

    format: str
    marks: str = ""
    columns: dict[str, str] = field(default_factory=dict)
    counts_from_boot: bool = False
    points_down: bool = False
    has_gaps: bool = False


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
    Dialect("SUMO FCD as CSV", "timesteptime", has_gaps=True),
)


def dialect_of(table: Table) -> Dialect:
    keys = {name_key(cell) for cell in table.header.cells} if table.header else set()
    found = next((each for each in _DIALECTS if keys >= {*each.marks.split()}), Dialect("table"))
    if "timeus" in found.marks and _has_unix_timestamps(table):
        return replace(found, columns=found.columns | {"time": "timestamp"})
    return found


def _has_unix_timestamps(table: Table) -> bool:
    """mavlogdump adds them to ArduPilot's rows, once the GPS has given the date."""
    keys = [name_key(cell) for cell in table.header.cells] if table.header else []
    first = table.sheet.head_cells(keys.index("timestamp"))[:1] if "timestamp" in keys else []
    return any(re.fullmatch(r"\d{10}([.,]\d*)?", cell) for cell in first)
