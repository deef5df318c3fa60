"""BonnMotion's own format: a line for each node, repeating `t x y` or `t x y z`."""

import gzip
from itertools import islice
from pathlib import Path

import numpy as np

from bonnmotion.numbers import Floats, parse_rows
from bonnmotion.params import params_path
from bonnmotion.recording import NodeName
from bonnmotion.tables.cells import read_cells
from bonnmotion.tables.sheet import Sheet
from bonnmotion.text import InputError
from bonnmotion.trace import MAX_NODES, Trace, check_node_count, checked_waypoints
from bonnmotion.writing import write_files


def says_3d(sheet: Sheet) -> bool:
    return any([cell.upper() for cell in row.cells] == ["3D"] for row in sheet.preamble)


def read_movements(
    sheet: Sheet, dimensions: int | None, hint: int | None
) -> dict[NodeName, Floats]:
    """`hint` is what the `.params` file says, and only settles a file that reads both ways."""
    if len(sheet.head[0].cells) == 1:
        return _disaster_area(sheet)
    rows = list(islice(sheet.rows(), MAX_NODES + 1))
    check_node_count(sheet.path, len(rows))
    if says_3d(sheet):
        if dimensions == 2:
            raise InputError(sheet.path, "the file says #3D, but 2 dimensions were asked for")
        dimensions = 3
    numbers = [parse_rows(sheet.path, [row], sheet.decimal) for row in rows]
    readings: dict[int, dict[NodeName, Floats]] = {}
    errors: list[InputError] = []
    for candidate in (dimensions,) if dimensions else (2, 3):
        try:
            readings[candidate] = {
                node: _node(sheet.path, row.line, values, candidate)
                for node, (row, values) in enumerate(zip(rows, numbers, strict=True))
            }
        except InputError as error:
            errors.append(error)
    if not readings:
        raise max(errors, key=lambda error: (error.line, "numbers" not in error.cause))
    if hint in readings:
        return readings[hint]
    if len(readings) > 1:
        raise InputError(
            sheet.path,
            "it has no #3D header, and reads as both 2D and 3D: say which with --dimensions, or "
            "with `dimensions` in the scenario",
        )
    return readings.popitem()[1]


def _node(path: Path, line: int, values: Floats, dimensions: int) -> Floats:
    if len(values) % (dimensions + 1):
        group = "t x y z"[: 2 * dimensions + 1]
        cause = f"{len(values)} numbers are not whole groups of `{group}`: is the file truncated?"
        raise InputError(path, cause, line)
    return checked_waypoints(path, values.reshape(-1, dimensions + 1), line)


def _disaster_area(sheet: Sheet) -> dict[NodeName, Floats]:
    """A number on each line, in groups `t x y status`; a node starts where t is 0."""
    cells = read_cells(sheet, {0: "number"}, width=1)
    values = cells.columns[0]
    if len(values) % 4:
        cause = "the last group of `t x y status` is cut short: is the file truncated?"
        raise InputError(sheet.path, cause, int(cells.lines[-1]))
    rows = values.reshape(-1, 4)[:, :3]
    lines = cells.lines[::4]
    if rows[0, 0] != 0:
        raise InputError(sheet.path, "a DisasterArea trace must start at time 0", int(lines[0]))
    starts = np.flatnonzero(rows[:, 0] == 0)[1:]
    check_node_count(sheet.path, len(starts) + 1)
    nodes = zip(np.split(rows, starts), np.split(lines, starts), strict=True)
    return {node: checked_waypoints(sheet.path, *parts) for node, parts in enumerate(nodes)}


def write_movements(trace: Trace, path: str | Path) -> None:
    """Write a 3D `.movements` file, gzipped if its name ends in `.gz`, and its `.params`."""
    write_files(movements_files(trace, Path(path)))


def movements_files(trace: Trace, path: Path) -> dict[Path, bytes]:
    """The content of both files. A `.params` file that describes another trace is refused."""
    lines = [" ".join(map(repr, rows.ravel().tolist())) for rows in trace.waypoints.values()]
    content = "\n".join(["#3D", *lines, ""]).encode()
    params = {**trace.params, "duration": trace.duration_s, "nn": len(lines)}
    entries = [f"{key}={value:.15g}\n" for key, value in params.items() if key != "J"]
    described, beside = "".join([*entries, "J=3D\n"]).encode(), params_path(path, ".params")
    is_packed = path.suffix == ".gz"
    twin = path.with_suffix("") if is_packed else path.with_name(f"{path.name}.gz")
    is_anothers = twin.exists() or not path.exists()
    if is_anothers and beside.exists() and beside.read_bytes() != described:
        cause = f"describes another trace, and would be overwritten by that of {path.name}"
        raise InputError(beside, f"{cause}: choose another name")
    return {path: gzip.compress(content, mtime=0) if is_packed else content, beside: described}
