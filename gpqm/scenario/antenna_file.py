"""An antenna's gains by elevation, from a table."""

from pathlib import Path

import numpy as np

from bonnmotion.tables.cells import read_cells
from bonnmotion.tables.header import named_columns, read_header, settled
from bonnmotion.tables.names import Role
from bonnmotion.tables.sheet import read_sheet
from bonnmotion.text import read_text
from gpqm.errors import InputError

_ROLES = {"elevation": Role("angle", "elevation elev el"), "gain": Role("level", "gain")}
_MOST_ROWS, _MOST_DBI = 2000, 200


def read_antenna(path: Path) -> list[tuple[float, float]]:
    table = read_header(read_sheet(path, read_text(path), None), _ROLES, "antenna")
    columns = settled(table, named_columns(table), {})
    if columns.keys() != _ROLES.keys():
        raise table.error("an antenna's table needs the columns `elevation_deg` and `gain_dbi`")
    cells = read_cells(
        table.sheet, {each.index: "number" for each in columns.values()}, table.width
    )
    elevations_deg, gains_dbi = (
        cells.columns[columns[role].index] * (table.size(columns[role], kind.quantity) or 1)
        for role, kind in _ROLES.items()
    )
    order = np.argsort(elevations_deg, kind="stable")
    elevations_deg, gains_dbi = elevations_deg[order].round(9), gains_dbi[order]
    for bad, cause in (
        (np.abs(elevations_deg) > 90, "an elevation is from -90 to 90 degrees, and 0 is level"),
        (np.abs(gains_dbi) > _MOST_DBI, f"a gain is within {_MOST_DBI} dB of 0"),
        (np.diff(elevations_deg, prepend=np.nan) == 0, "this elevation is given twice"),
        (order >= _MOST_ROWS, f"over the limit of {_MOST_ROWS:,} rows"),
    ):
        if bad.any():
            raise InputError(path, cause, int(cells.lines[order][bad.argmax()]))
    return list(zip(elevations_deg.tolist(), gains_dbi.tolist(), strict=True))
