"""Demand that changes over time, from a table."""

import itertools
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bonnmotion import Trace
from bonnmotion.numbers import Ints
from bonnmotion.tables.cells import Content, read_cells
from bonnmotion.tables.clocks import Times, read_times, time_content
from bonnmotion.tables.header import (
    Column,
    Table,
    mapped_columns,
    named_columns,
    read_header,
    settled,
)
from bonnmotion.tables.names import DEMAND_ROLES, split_unit, trailing_unit
from bonnmotion.tables.nodes import is_misspelling, node_content, rows_by_node
from bonnmotion.tables.sheet import name_key, read_sheet
from bonnmotion.tables.times import DAY_S
from bonnmotion.tables.units import is_volume
from bonnmotion.text import read_text
from gpqm.arrays import Floats
from gpqm.errors import InputError, warn
from gpqm.scenario.inputs.tracks import start_s
from gpqm.scenario.keys.classes import MAX_DEMAND_MBPS
from gpqm.scenario.keys.settings import NetworkSettings

# What ends a column's name like a unit, though it is none that is known.
_LIKE_A_UNIT = re.compile(r"(?<=[_\s])([a-z]?[bp]ps|\w*bits?|\w*bytes?|packets|pkts|\w+/s)$", re.I)


def read_demand(
    path: Path, network: NetworkSettings, trace: Trace, ids: Sequence[int], times_s: Floats
) -> Floats:
    """Mbit/s in the second that starts at each time, shape (times, FAPs).

    The file has rows of `time_s, fap, demand_mbps`, or of `time_s` and a column for each FAP.
    A value holds until the FAP's next.
    """
    sheet = read_sheet(path, read_text(path), network.decimal)
    table = read_header(sheet, DEMAND_ROLES, "demand_columns")
    found = named_columns(table) if table.header else {"time": [table.column(0)]}
    mapped = mapped_columns(table, network.demand_columns, found, every_column="demand")
    is_long = bool(mapped.get("node", found.get("node")))
    roles = settled(table, {r: found[r] for r in found if is_long or r == "time"}, mapped)
    for role in DEMAND_ROLES if is_long else ("time",):
        if role not in roles:
            likely = table.likely_mapping([role], roles.values())
            raise table.refusal(f"its header is not understood: no column for {role}", likely)
    if is_long:
        rates = [roles["demand"]] * len(ids)
    else:
        rates = _wide_columns(table, roles, found.get("demand", []), trace, ids)
    wanted: dict[int, Content] = {column.index: "number" for column in rates}
    wanted[roles["time"].index] = time_content(table, roles["time"])
    if is_long:
        wanted[roles["node"].index] = node_content(table, roles["node"])
    cells = read_cells(sheet, wanted, table.width)
    at_s = _plan_times_s(table, read_times(table, roles["time"], cells), network, trace, times_s)
    rows = [np.arange(len(at_s))] * len(ids)
    if is_long:
        by_node = rows_by_node(table, cells.columns[roles["node"].index], cells.lines, at_s)
        places = _places(path, [str(node) for node in by_node], trace, ids)
        rows = [[*by_node.values()][place] for place in places]
    demand_mbps = []
    for column, own in zip(rates, rows, strict=True):
        mbps = cells.columns[column.index][own] * _unit_mbps(table, column, at_s[own])
        demand_mbps.append(_per_second(path, at_s[own], mbps, cells.lines[own], times_s))
    return np.column_stack(demand_mbps)


def _wide_columns(
    table: Table, roles: dict[str, Column], named: list[Column], trace: Trace, ids: Sequence[int]
) -> list[Column]:
    """One for each FAP, in the scenario's order. A unit mapped to `demand` holds for them all."""
    others = [table.column(index) for index in range(table.width) if index != roles["time"].index]
    if len(others) != len(ids) and "demand" in roles and roles["demand"].index >= 0:
        if len(ids) > 1:
            warn(table.sheet.path, f"each of the FAPs gets the demand in {roles['demand'].name!r}")
        return [_with_unit(roles["demand"], roles["demand"].unit)[1]] * len(ids)
    if len(others) != len(ids):
        cause = f"{len(others)} demand columns for {len(ids)} FAPs, and none for node"
        likely = f"demand={others[0].index + 1}" if others else ""
        raise table.refusal(f"{cause}, though all may share one column", likely)
    if len(named) == 1 < len(ids) and "demand" not in roles:
        raise table.refusal(f"{named[0].name!r} holds the demand, but no column names the node")
    given = roles["demand"].unit if "demand" in roles else None
    names, columns = map(list, zip(*(_with_unit(each, given) for each in others), strict=True))
    own_names = {name_key(name) for name in trace.names.values()}
    are_named = own_names & {*map(name_key, names)} or all(re.search(r"\d", n) for n in names)
    if not table.header or not are_named:
        return columns
    return [columns[place] for place in _places(table.sheet.path, names, trace, ids)]


def _with_unit(column: Column, given: str | None) -> tuple[str, Column]:
    """With the name that is left without it."""
    name, unit = trailing_unit(split_unit(column.name)[0], "rate")
    unknown = _LIKE_A_UNIT.search(name)
    unit = given or column.unit or unit or (unknown[0] if unknown else None)
    return name, Column(column.index, column.name, unit)


def _check_strays(path: Path, strays: list[str], trace: Trace) -> None:
    for stray, name in itertools.product(strays[:100], [*trace.names.values()][:1000]):
        if is_misspelling(stray, name):
            raise InputError(path, f"it has demand for {stray!r}, and the trace spells it {name!r}")
    if strays:
        warn(
            path, f"its demand for {', '.join(strays[:20])} is left out: the trace has no such FAP"
        )


def _places(path: Path, found: list[str], trace: Trace, ids: Sequence[int]) -> list[int]:
    places = _matched(path, found, trace, ids)
    # What `nodes` has left out of the scenario is not missed.
    unpicked = {*trace.waypoints} - {*ids}
    keys = {name_key(trace.names.get(node, str(node))) for node in unpicked}
    keys |= {str(node) for node in unpicked}
    strays = [
        name
        for place, name in enumerate(found)
        if place not in places and not keys & {name_key(name), re.sub(r"\D", "", name)}
    ]
    _check_strays(path, strays, trace)
    return places


def _matched(path: Path, found: list[str], trace: Trace, ids: Sequence[int]) -> list[int]:
    """Where each FAP is among these: by its name, by its id, or by a count from 0 or 1."""
    keys = [name_key(name) for name in found]
    names = [name_key(trace.names.get(node, "")) for node in ids]
    if all(names) and {*names} <= {*keys}:
        exact = [trace.names[node] for node in ids]
        return [*map(found.index, exact)] if {*exact} <= {*found} else [*map(keys.index, names)]
    digits = [re.search(r"(^-)?\d{1,9}", name) for name in found]
    numbers = [int(match[0]) for match in digits if match]
    if len({*numbers}) == len(found) and not {*names} & {*keys} - {""}:
        from_0 = list(ids) == [*range(len(ids))]
        if {*ids} <= {*numbers} and ({*numbers} <= {*trace.waypoints} or not from_0):
            return [numbers.index(node) for node in ids]
        if from_0 and sorted(numbers) == [*range(1, len(ids) + 1)]:
            return [numbers.index(node + 1) for node in ids]
        if sorted(numbers) == [*range(len(ids))]:
            warn(path, f"its FAPs count from 0, and are taken in order for {list(ids[:20])}")
            return [numbers.index(place) for place in range(len(ids))]
    wanted = [trace.names.get(node, node) for node in ids[:20]]
    raise InputError(path, f"it has FAPs {', '.join(found[:20])}, but the scenario has {wanted}")


def _unit_mbps(table: Table, column: Column, at_s: Floats) -> float:
    if (
        column.unit
        and is_volume(column.unit)
        and (np.abs(np.diff(np.unique(at_s)) - 1) > 0.01).any()
    ):
        raise table.error(
            f"the column {column.name!r} counts bytes, and its rows are not 1 s apart. If they "
            f"are bytes each second, say so with {table.how_to_map}: demand=:{column.unit}/s"
        )
    return table.size(column, "rate") or 1.0


def _plan_times_s(
    table: Table, times: Times, network: NetworkSettings, trace: Trace, plan_s: Floats
) -> Floats:
    """Times are the plan's, unless they are on the clock of the trace's own files."""
    zero_s, first_s = trace.start_s + start_s(network, trace), times.seconds.min()
    if times.clock == "day" and trace.clock == "unix":
        zero_s %= DAY_S
    is_on_trace_clock = trace.start_s and abs(first_s - zero_s) < abs(first_s)
    if times.clock == "unix" and trace.clock != "unix":
        raise table.error(
            "its times are dates, but the trace has none to line them up with: count the "
            "demand's time in seconds from the plan's start"
        )
    at_s = (times.seconds - zero_s).round(6) if is_on_trace_clock else times.seconds
    is_outside = at_s.min() > plan_s[-1] or at_s.max() < 0
    if is_outside and np.ptp(at_s):
        cause = f"its rows span {at_s.min():g} to {at_s.max():g} s of a plan of {plan_s[-1]:g} s"
        warn(table.sheet.path, f"{cause}, so the demand never changes")
    return at_s


def _per_second(path: Path, at_s: Floats, mbps: Floats, lines: Ints, times_s: Floats) -> Floats:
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
