"""Columns that may hold numbers or text: times, and the nodes that rows belong to."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bonnmotion.numbers import Floats, Ints, looks_numeric
from bonnmotion.recording import Clock, NodeName
from bonnmotion.tables.cells import Cells, Content
from bonnmotion.tables.header import Column, Table
from bonnmotion.tables.times import counted_times_s, looks_like_time, written_times_s
from bonnmotion.text import InputError
from bonnmotion.trace import check_node_count

# An empty cell, a spreadsheet's error, or its row of totals.
_NO_NAME = re.compile(r"|#.*|(grand )?totals?:?|sum|mean|average", re.IGNORECASE)
_UNIT_NAMES = {1.0: "s", 1e-3: "ms", 1e-6: "us", 1e-9: "ns"}


@dataclass(frozen=True)
class Times:
    seconds: Floats
    clock: Clock
    unit: str


def time_content(table: Table, column: Column) -> Content:
    return (
        "text" if any(map(looks_like_time, table.sheet.head_cells(column.index)[:1])) else "count"
    )


def node_content(table: Table, column: Column) -> Content:
    """One word among numbers is a typo, and is refused as one. A long number is a name."""
    cells = set(table.sheet.head_cells(column.index))
    names = [cell for cell in cells if not looks_numeric(cell) or re.fullmatch(r"\d{10,}", cell)]
    is_typo = len(names) < len(cells) and all(re.fullmatch(r"#.*|[\dOolI]+", n) for n in names)
    return "text" if names and (not is_typo or names[0].isdigit()) else "number"


def read_times(table: Table, column: Column, cells: Cells) -> Times:
    path, values = table.sheet.path, cells.columns[column.index]
    if values.dtype == object:
        seconds, clock = written_times_s(path, values, cells.lines)
        return Times(seconds, clock, "ISO" if clock == "unix" else "time of day")
    advice = f"give their unit, as in time=:us, with {table.how_to_map}"
    size_s = table.size(column, "time")
    seconds, clock, size_s = counted_times_s(path, values, size_s, cells.lines, advice)
    unit = _UNIT_NAMES.get(size_s, column.unit or "")
    return Times(seconds, clock, f"Unix {unit}" if clock == "unix" else unit)


def rows_by_node(table: Table, values: NDArray[Any], lines: Ints) -> dict[NodeName, Ints]:
    """Numbers in their order, and names as people sort them: uav2 before uav10."""
    path = table.sheet.path
    nodes: list[NodeName]
    if values.dtype == object:
        names = sorted(set(values), key=natural_order)
        for name in names:
            if _NO_NAME.fullmatch(name):
                line = int(lines[np.argmax(values == name)])
                raise InputError(path, f"{name!r} is no name for a node", line)
        places = {name: place for place, name in enumerate(names)}
        nodes, codes = names, np.fromiter(map(places.get, values), np.int32, len(values))
    else:
        ids = np.unique(values)
        for wrong in ids[ids % 1 != 0][:1]:
            raise InputError(
                path,
                f"the node id {wrong:g} is not a whole number; if that column holds something "
                f"else, map the columns with {table.how_to_map}",
                int(lines[np.argmax(values == wrong)]),
            )
        nodes, codes = [int(node) for node in ids], np.searchsorted(ids, values).astype(np.int32)
    check_node_count(path, len(nodes))
    order = np.argsort(codes.astype(np.min_scalar_type(len(nodes))), kind="stable")
    return dict(zip(nodes, np.split(order, np.bincount(codes).cumsum()[:-1]), strict=True))


def natural_order(name: str) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]
