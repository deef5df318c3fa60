"""The nodes that a table's rows belong to."""

import difflib
import itertools
import re
import unicodedata
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bonnmotion.numbers import Floats, Ints, looks_numeric
from bonnmotion.recording import NodeName
from bonnmotion.tables.cells import Content
from bonnmotion.tables.header import Column, Table
from bonnmotion.tables.sheet import TOTALS, name_key
from bonnmotion.text import InputError, warn
from bonnmotion.trace import check_node_count

# An empty cell, a spreadsheet's error, or its row of totals.
_NO_NAME = re.compile(f"|#.*|{TOTALS}", re.IGNORECASE)
_MOST_COMPARED_NAMES = 100


def node_content(table: Table, column: Column) -> Content:
    """One word among numbers is a typo, and is refused as one. A long number is a name."""
    cells = set(table.sheet.head_cells(column.index))
    names = [cell for cell in cells if not looks_numeric(cell) or re.fullmatch(r"\d{10,}", cell)]
    is_typo = len(names) < len(cells) and all(re.fullmatch(r"#.*|[\dOolI]+", n) for n in names)
    return "text" if names and (not is_typo or names[0].isdigit()) else "number"


def rows_by_node(
    table: Table, values: NDArray[Any], lines: Ints, times_s: Floats
) -> dict[NodeName, Ints]:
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
    rows = dict(zip(nodes, np.split(order, np.bincount(codes).cumsum()[:-1]), strict=True))
    return _in_one_spelling(table, rows, times_s) if values.dtype == object else rows


def _in_one_spelling(
    table: Table, rows_of: dict[NodeName, Ints], times_s: Floats
) -> dict[NodeName, Ints]:
    """Names that differ only in case or spacing are one node's, unless they meet at one time."""

    def never_meet(one: Ints, other: Ints) -> bool:
        return not np.isin(times_s[one], times_s[other]).any()

    path, merged, usual = table.sheet.path, dict(rows_of), dict[str, NodeName]()
    for name in sorted(rows_of, key=lambda name: (-len(rows_of[name]), str(name).isupper())):
        kept = usual.setdefault(_spelling(str(name)), name)
        if kept != name and never_meet(merged[kept], merged[name]):
            warn(path, f"{name!r} and {kept!r} are read as one node")
            merged[kept] = np.union1d(merged[kept], merged.pop(name))
    for one, other in itertools.combinations([*merged][:_MOST_COMPARED_NAMES], 2):
        is_stray = 2 * min(counts := [len(merged[one]), len(merged[other])]) <= max(counts)
        if (
            is_stray
            and is_misspelling(str(one), str(other))
            and never_meet(merged[one], merged[other])
        ):
            warn(path, f"{one!r} and {other!r} are read as two nodes: is one of them misspelt?")
    return merged


def _spelling(name: str) -> str:
    """What stands between two digits does matter."""
    return re.sub(r"(?<=[^\W\d])[\s_.-]+", "", unicodedata.normalize("NFKC", name).casefold())


def is_misspelling(one: str, other: str) -> bool:
    """Names with other numbers in them are meant to differ."""
    is_alike = difflib.SequenceMatcher(None, name_key(one), name_key(other)).ratio() >= 0.8
    return is_alike and re.findall(r"\d+", one) == re.findall(r"\d+", other)


def natural_order(name: str) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]
