"""Tell a trace's format from its content, and read it."""

from pathlib import Path
from typing import Literal

import numpy as np

from bonnmotion.movements import read_movements, says_3d
from bonnmotion.ns2 import is_ns2, read_ns2
from bonnmotion.numbers import Decimal
from bonnmotion.params import read_params
from bonnmotion.sheet import Sheet, read_sheet
from bonnmotion.table import COLUMNS, read_table
from bonnmotion.text import InputError, read_text, warn
from bonnmotion.trace import Trace

SHIPPED_TRACES = Path(__file__).parent / "traces"


def read_trace(
    path: str | Path,
    *,
    altitude_m: float = 10.0,
    dimensions: Literal[2, 3] | None = None,
    decimal: Decimal | None = None,
) -> Trace:
    """Read a BonnMotion, ns-2, CSV or interval file. A 2D trace flies at `altitude_m`.

    `dimensions` and `decimal` settle files that could be read in two ways.
    """
    path = Path(path)
    text = read_text(path)
    if is_ns2(text):
        params = read_params(path, ".ns_params")
        waypoints = read_ns2(path, text)
    else:
        params = read_params(path, ".params")
        sheet = read_sheet(path, text, decimal)
        if _is_table(sheet, dimensions):
            waypoints = read_table(sheet)
        else:
            waypoints = read_movements(sheet, dimensions, int(params.get("J", 0)))
    found = next(iter(waypoints.values())).shape[1] - 1
    if dimensions not in (None, found):
        raise InputError(path, f"the trace is {found}D, but {dimensions} dimensions were asked for")
    if params.get("nn", len(waypoints)) != len(waypoints):
        warn(path, f"it has {len(waypoints)} nodes, but its params say nn={params['nn']:g}")
    if found == 2:
        waypoints = {
            node: np.column_stack([rows, np.full(len(rows), altitude_m)])
            for node, rows in waypoints.items()
        }
    return Trace(waypoints, found, params)


def find_trace(name: str, folder: Path) -> Path:
    """The file of this name in `folder`, or else the shipped trace, such as `rwp-3faps-1`."""
    shipped = SHIPPED_TRACES / f"{name}.movements.gz"
    return shipped if not (folder / name).exists() and shipped.is_file() else folder / name


def _is_table(sheet: Sheet, dimensions: int | None) -> bool:
    if says_3d(sheet):
        return False
    width = len(sheet.rows[0].cells)
    if width > 1 and (header := sheet.header(COLUMNS)) and len(header[1]) > 1:
        return True
    widths = {len(row.cells) for row in sheet.rows}
    if width != 4 or max(widths) > 5:
        return width == 5 and max(widths) == 5
    # `node t x y`, or hovering nodes as `t x y z` without their header?
    if dimensions:
        return dimensions == 2
    firsts = [row.cells[0] for row in sheet.rows]
    if 1 < len(set(firsts)) < len(firsts) and all(first.isdigit() for first in firsts):
        return True
    suffixes = set(sheet.path.suffixes)
    if suffixes & {".csv", ".tsv", ".if", ".movements"}:
        return ".movements" not in suffixes
    if len(set(firsts)) == 1 and not firsts[0].isdigit():
        return False
    if {row.cells[1] for row in sheet.rows} <= {"0", "0.0", "0,0"} and len(set(firsts)) > 1:
        return True
    raise InputError(
        sheet.path,
        "rows of four numbers read as both `node t x y` and `t x y z`: say which with "
        "--dimensions, or with `dimensions` in the scenario",
    )
