"""CSV and interval files: a row of `node time x y [z]` for each waypoint."""

import numpy as np

from bonnmotion.numbers import Floats
from bonnmotion.sheet import Sheet
from bonnmotion.text import InputError, warn
from bonnmotion.trace import check_node_count, checked_waypoints

COLUMNS = {
    "node": ("id", "nodeid", "fap", "uav"),
    "time": ("t", "times", "ts", "second", "seconds"),
    "x": ("xm",),
    "y": ("ym",),
    "z": ("zm", "altitude", "altitudem", "alt", "height", "heightm"),
}


def read_table(sheet: Sheet) -> dict[int, Floats]:
    values = sheet.columns(*_layout(sheet))
    lines = np.array([row.line for row in sheet.rows])
    for index in np.flatnonzero(values[:, 0] % 1)[:1]:
        cause = f"the node id {values[index, 0]:g} is not a whole number"
        raise InputError(sheet.path, cause, int(lines[index]))
    order = np.lexsort((values[:, 1], values[:, 0]))
    ids, starts = np.unique(values[order, 0], return_index=True)
    check_node_count(sheet.path, len(ids))
    return {
        int(node): checked_waypoints(sheet.path, values[rows, 1:], lines[rows])
        for node, rows in zip(ids, np.split(order, starts[1:]), strict=True)
    }


def _layout(sheet: Sheet) -> tuple[list[int], int]:
    """Which columns to read, and how many there are."""
    header = sheet.header(COLUMNS)
    if header is None:
        first = sheet.rows[0]
        if len(first.cells) not in (4, 5):
            cause = f"{len(first.cells)} values, where `node time x y [z]` is expected"
            raise InputError(sheet.path, cause, first.line)
        return list(range(len(first.cells))), len(first.cells)
    row, found = header
    if missing := [name for name in ("node", "time", "x", "y") if name not in found]:
        cause = f"no column for {missing[0]} among {row.cells}; units must be seconds and metres"
        raise InputError(sheet.path, cause, row.line)
    if unread := [cell for i, cell in enumerate(row.cells) if cell and i not in found.values()]:
        warn(sheet.path, f"the columns {unread} are not read")
    return [found[name] for name in COLUMNS if name in found], len(row.cells)
