"""Tell a trace's format from its content, and read it."""

import functools
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Literal

import numpy as np

from bonnmotion.movements import read_movements, says_3d
from bonnmotion.ns2 import is_ns2, read_ns2
from bonnmotion.numbers import Decimal, Floats
from bonnmotion.params import read_params
from bonnmotion.sheet import Sheet, read_sheet
from bonnmotion.table import COLUMNS, read_table
from bonnmotion.text import InputError, read_text, warn
from bonnmotion.trace import MAX_NODES, TooManyNodesError, Trace

SHIPPED_TRACES = Path(__file__).parent / "traces"
_PROBED_LINES = MAX_NODES + 100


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
    params = read_params(path, ".ns_params" if is_ns2(text) else ".params")
    read = functools.partial(_waypoints, path, dimensions, decimal, int(params.get("J", 0)))
    if text.count("\n") > 4 * _PROBED_LINES:
        _refuse_crowds(read, text)
    waypoints = read(text)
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


def _waypoints(
    path: Path, dimensions: int | None, decimal: Decimal | None, hint: int, text: str
) -> dict[int, Floats]:
    if is_ns2(text):
        return read_ns2(path, text)
    sheet = read_sheet(path, text, decimal)
    if _is_table(sheet, dimensions):
        return read_table(sheet)
    return read_movements(sheet, dimensions, hint)


def _refuse_crowds(read: Callable[[str], object], text: str) -> None:
    """Too many nodes show early in a huge file, which spares reading all of it."""
    lines = text[: 200 * _PROBED_LINES].split("\n", _PROBED_LINES)[:-1]
    try:
        with warnings.catch_warnings(action="ignore"):
            read("\n".join(lines))
    except TooManyNodesError:
        raise
    except InputError:
        return  # the cut may be the cause, so the whole file decides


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
