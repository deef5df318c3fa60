"""The ONE simulator's external movement: a line of bounds, then rows of `time id x y`."""

from dataclasses import replace

from bonnmotion.numbers import looks_numeric, parse
from bonnmotion.recording import Recording
from bonnmotion.tables.header import Table
from bonnmotion.tables.names import TRACK_ROLES
from bonnmotion.tables.sheet import Sheet
from bonnmotion.tables.tracks import read_table
from bonnmotion.text import numbered_lines


def is_one(sheet: Sheet) -> bool:
    """The bounds are the least and the greatest time, x and y, and perhaps z."""
    bounds, *rows = sheet.head
    widths = {len(row.cells) for row in rows}
    if not all(map(looks_numeric, bounds.cells)) or widths not in ({4}, {5}):
        return False
    if len(bounds.cells) == 8 and widths == {4}:
        # Or a 3D BonnMotion node that moves, above some that hover from time 0.
        has_times = len({row.cells[0] for row in rows}) > 1
        return has_times and ".movements" not in sheet.path.suffixes
    return len(bounds.cells) in (6, 8)


def read_one(sheet: Sheet) -> Recording:
    lines = numbered_lines(sheet.text, sheet.first_line, sheet.start)
    start = next(start for number, start, _ in lines if number == sheet.head[1].line)
    rows = replace(sheet, preamble=[], start=start, first_line=sheet.head[1].line)
    table = Table(rows, TRACK_ROLES, "columns", None, [])
    roles = ("time", "node", "x", "y", "z")[: table.width]
    recording = read_table(table, {role: n for n, role in enumerate(roles, start=1)}, None)
    # The ONE counts time, x and y from their lower bounds.
    bounds = sheet.head[0]
    least = [
        parse(sheet.path, bounds.line, each, sheet.decimal, 1e19) for each in bounds.cells[:6:2]
    ]
    tracks = {node: rows - [*least, 0][: rows.shape[1]] for node, rows in recording.tracks.items()}
    clock = "own" if least[0] else recording.clock
    return replace(recording, format="the ONE simulator", tracks=tracks, clock=clock)
