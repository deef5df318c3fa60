"""ns-2 movement files: initial positions, then `setdest` commands."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from bonnmotion.numbers import Floats, parse
from bonnmotion.recording import NodeName
from bonnmotion.text import InputError, numbered_lines, warn
from bonnmotion.trace import check_node_count, checked_waypoints

_COMMAND = re.compile(
    r'(?:\$ns_?\s+at\s+(?P<time>\S+)\s+"\s*)?\\?\$node_\(\s*(?P<node>\d{1,9})\s*\)\s+'
    r'(?:set\s+(?P<axis>[XYZ])_|setdest)\s+(?P<values>[^"#]*?)\s*(?(time)")\s*(?:;.*|#.*)?'
)
_ABOUT_MOVING = re.compile(r'setdest|set\s+[XYZ]_|^\$node_[^"]*$|^[^"]*"[^"]*$')
# The start of a command at the very end of a file.
_CUT_SHORT = re.compile(r"\$n\w*(\s+at?(\s+\S+)?)?")
_BORDER_M = 10.0
_JUMP_S = 1e-6


@dataclass(frozen=True)
class _Command:
    """A `setdest`, or with `axis` a timed `set`."""

    time_s: float
    line: int
    axis: int | None
    values: list[float]


@dataclass(frozen=True)
class _Node:
    start_m: dict[int, float] = field(default_factory=dict)
    commands: list[_Command] = field(default_factory=list)


def is_ns2(text: str) -> bool:
    return "$node_(" in text and bool(re.search(r"^[^#\n]*\$node_\(", text, re.MULTILINE))


def read_ns2(path: Path, text: str) -> dict[NodeName, Floats]:
    nodes = _parse(path, text)
    moves = [c for node in nodes.values() for c in node.commands if c.axis is None]
    heights_m = [node.start_m[2] for node in nodes.values() if 2 in node.start_m]
    for move in moves:
        if len(move.values) != len(moves[0].values):
            cause = f"setdest has {len(move.values)} values, but {len(moves[0].values)} elsewhere"
            raise InputError(path, cause, move.line)
    four_values = bool(moves) and len(moves[0].values) == 4
    if four_values and not any(heights_m) and all(m.values[3] in (0, 1, 2) for m in moves):
        if not heights_m:
            return _disaster_area(path, nodes)
    elif four_values and not heights_m:
        raise InputError(path, "setdest gives a height, but no node has `set Z_`", moves[0].line)
    _warn_of_stuck_nodes(path, nodes)
    heights_m += [c.values[0] for node in nodes.values() for c in node.commands if c.axis == 2]
    columns = 4 if four_values or any(heights_m) else 3
    return {number: _fly(path, node)[:, :columns] for number, node in nodes.items()}


def _warn_of_stuck_nodes(path: Path, nodes: dict[int, _Node]) -> None:
    """A speed of 0 is how ns-2 writes a pause, but not if it is all that sends a node elsewhere."""
    for number, node in nodes.items():
        moves = [command for command in node.commands if command.axis is None]
        away = [move for move in moves if move.values[:2] != [node.start_m[0], node.start_m[1]]]
        if away and not any(move.values[-1] for move in moves):
            cause = f"each setdest of node {number} has the speed 0, so it never moves"
            warn(f"{path}, line {away[0].line}", cause)
            return


def _parse(path: Path, text: str) -> dict[int, _Node]:
    nodes: dict[int, _Node] = defaultdict(_Node)
    for number, _, padded in numbered_lines(text):
        line = padded.strip()
        if line.startswith("#"):
            continue
        if not (match := _COMMAND.fullmatch(line)):
            is_other = re.match(r"\$node_\(\$?\w+\) (?!set)\w", line)
            if _CUT_SHORT.fullmatch(line) or (_ABOUT_MOVING.search(line) and not is_other):
                raise InputError(path, f"truncated or unknown command {line[:60]!r}", number)
            continue
        words = [match["time"] or "0", *match["values"].split()]
        time_s, *values = (parse(path, number, w, "," if "," in w else ".") for w in words)
        axis = "XYZ".index(match["axis"]) if match["axis"] else None
        if len(values) not in ((3, 4) if axis is None else (1,)) or time_s < 0:
            raise InputError(path, f"wrong values in {line[:60]!r}", number)
        node = nodes[int(match["node"])]
        check_node_count(path, len(nodes))
        if axis is not None and time_s == 0:
            node.start_m[axis] = values[0]
        else:
            node.commands.append(_Command(time_s, number, axis, values))
    for number, node in nodes.items():
        if not {0, 1} <= node.start_m.keys():
            raise InputError(path, f"node {number} lacks its first position (`set X_`, `set Y_`)")
        node.commands.sort(key=lambda command: command.time_s)
    if not nodes:
        raise InputError(path, "it places no node")
    return dict(sorted(nodes.items()))


def _fly(path: Path, node: _Node) -> Floats:
    rows = [[0.0, *(node.start_m.get(axis, 0.0) for axis in range(3))]]
    for command in node.commands:
        time_s = command.time_s
        if rows[-1][0] > time_s:  # turned before it arrived
            end, start = rows.pop(), rows[-1]
            share = (time_s - start[0]) / (end[0] - start[0])
            here = [a + share * (b - a) for a, b in zip(start[1:], end[1:], strict=True)]
        else:
            here = rows[-1][1:]
        if command.axis is not None:
            if time_s - _JUMP_S > rows[-1][0]:
                rows.append([time_s - _JUMP_S, *here])
            elif rows[-1][0] == time_s:
                rows.pop()
            here[command.axis] = command.values[0]
        if time_s > rows[-1][0]:
            rows.append([time_s, *here])
        if command.axis is None:
            *target, speed_m_s = command.values
            if speed_m_s < 0:
                raise InputError(path, f"the speed {speed_m_s:g} is negative", command.line)
            target += here[len(target) :]
            if speed_m_s and (arrival_s := time_s + math.dist(here, target) / speed_m_s) > time_s:
                rows.append([arrival_s, *target])
    return np.array(rows)


def _disaster_area(path: Path, nodes: dict[int, _Node]) -> dict[NodeName, Floats]:
    """`setdest x y speed status`, stamped with the time of arrival, not of departure.

    BonnMotion leaves its border off the first positions only. Each first leg's speed shows whether
    it did, and the border is then added there, so that the whole trace has it like any export.
    """
    warn(path, "read as a DisasterArea export: 2D, with times of arrival")
    waypoints: dict[NodeName, Floats] = {}
    for number, node in nodes.items():
        start_m = np.array([node.start_m[0], node.start_m[1]])
        moves = [command for command in node.commands if command.axis is None]
        rows = [[move.time_s, *move.values[:2]] for move in moves]
        flown_m = moves[0].time_s * moves[0].values[2] if moves else 0.0
        _, border_m = min(
            (abs(math.dist(start_m + border, rows[0][1:]) - flown_m) if moves else -border, border)
            for border in (0.0, _BORDER_M)
        )
        lines = [0, *(move.line for move in moves)]
        rows.insert(0, [0.0, *(start_m + border_m)])
        waypoints[number] = checked_waypoints(path, np.array(rows), lines)
    return waypoints
