"""Demand that changes over time, from a CSV file."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bonnmotion.numbers import Decimal, Row
from bonnmotion.sheet import Sheet, column_key, read_sheet
from bonnmotion.table import COLUMNS
from bonnmotion.text import read_text
from gpqm.arrays import Floats
from gpqm.errors import InputError
from gpqm.scenario.settings import MAX_DEMAND_MBPS

_COLUMNS = {
    "time": COLUMNS["time"],
    "fap": ("node", *COLUMNS["node"]),
    "demand": ("demandmbps", "demandmbits", "mbps", "mbits"),
}


def read_demand(path: Path, ids: Sequence[int], times_s: Floats, decimal: Decimal | None) -> Floats:
    """Mbit/s in the second that starts at each time, shape (times, FAPs).

    The file has rows of `time_s, fap, demand_mbps`, or of `time_s` and a column for each FAP.
    A value holds until the FAP's next.
    """
    sheet = read_sheet(path, read_text(path), decimal)
    header = sheet.header(_COLUMNS)
    if header and "time" not in header[1]:
        raise InputError(path, f"no time_s column among {header[0].cells}", header[0].line)
    lines = np.array([row.line for row in sheet.rows])
    if header and "fap" in header[1]:
        if "demand" not in header[1]:
            raise InputError(path, f"no demand_mbps column among {header[0].cells}", header[0].line)
        values = sheet.columns([header[1][name] for name in _COLUMNS], len(header[0].cells))
        numbers = _numbering(path, sorted(set(values[:, 1].tolist())), ids)
        chosen = [values[:, 1] == number for number in numbers]
        series = [(values[rows, 0], values[rows, 2], lines[rows]) for rows in chosen]
    else:
        values = sheet.columns(_wide_columns(sheet, header, ids), len(ids) + 1)
        series = [(values[:, 0], column, lines) for column in values[:, 1:].T]
    return np.column_stack([_per_second(path, *parts, times_s) for parts in series])


def _numbering(path: Path, found: Sequence[float], ids: Sequence[int]) -> Sequence[int]:
    """The file's number for each FAP: its own id, or a count from 1."""
    if set(ids) <= set(found) and (len(found) == len(ids) or list(ids) != [*range(len(ids))]):
        return ids
    if list(found) == [*range(1, len(ids) + 1)] and list(ids) == [*range(len(ids))]:
        return range(1, len(ids) + 1)
    listed = ", ".join(f"{number:g}" for number in found[:20])
    raise InputError(path, f"it has FAPs {listed}, but the scenario has {list(ids[:20])}")


def _wide_columns(
    sheet: Sheet, header: tuple[Row, dict[str, int]] | None, ids: Sequence[int]
) -> list[int]:
    first = header[0] if header else sheet.rows[0]
    if len(first.cells) != len(ids) + 1:
        cause = f"{len(first.cells) - 1} demand columns for {len(ids)} FAPs"
        raise InputError(sheet.path, f"{cause}; or name them time_s, fap, demand_mbps", first.line)
    time = header[1]["time"] if header else 0
    others = [index for index in range(len(first.cells)) if index != time]
    if not header:
        return [time, *others]
    keys = [column_key(first.cells[index]) for index in others]
    if unit := next((key for key in keys if re.search(r"[kg]b(ps|its?)", key)), None):
        raise InputError(sheet.path, f"the column {unit!r} must be in Mbit/s", first.line)
    numbers = [re.search(r"\d+", key) for key in keys]
    if not all(numbers):
        return [time, *others]
    column_of = {int(n[0]): index for n, index in zip(numbers, others, strict=True) if n}
    return [time, *(column_of[n] for n in _numbering(sheet.path, sorted(column_of), ids))]


def _per_second(path: Path, at_s: Floats, mbps: Floats, lines: Floats, times_s: Floats) -> Floats:
    order = np.argsort(at_s, kind="stable")
    at_s, mbps, lines = at_s[order], mbps[order], lines[order]
    for bad, cause in (
        (mbps < 0, "negative demand"),
        (mbps > MAX_DEMAND_MBPS, f"demand over the limit of {MAX_DEMAND_MBPS:,} Mbit/s"),
        (np.append(False, (np.diff(at_s) == 0) & (np.diff(mbps) != 0)), "two demands at one time"),
    ):
        for row in np.flatnonzero(bad)[:1]:
            cause = f"{cause} ({mbps[row]:g} Mbit/s at {at_s[row]:g} s)"
            raise InputError(path, cause, int(lines[row]))
    demand = mbps[np.maximum(np.searchsorted(at_s, times_s, side="right") - 1, 0)]
    # A change within a second counts for the part of the second that it covers.
    within = (at_s[1:] % 1 > 0) & (at_s[1:] > 0) & (at_s[1:] < len(times_s))
    change_s = at_s[1:][within]
    np.add.at(demand, change_s.astype(int), np.diff(mbps)[within] * (1 - change_s % 1))
    return np.maximum(demand, 0)
