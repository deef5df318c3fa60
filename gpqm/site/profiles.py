"""The ground beneath straight lines, compiled. `pairs_m` has their ends, in shape (lines, 2, 3).

Between the centres of the cells the ground is bilinear. Along a line it is thus a parabola from
one row or column of centres to the next.
"""

import math

import numpy as np

from gpqm.arrays import Floats
from gpqm.jit import kernel

EARTH_RADIUS_M = (
    4 / 3 * 6_371_000
)  # The standard atmosphere bends a ray as if the Earth were larger.
_CLEAR_V = -0.78
_MOST_HALVED_PIECES = 64


@kernel
def bullington_db(
    along_m: Floats,
    ground_m: Floats,
    span_m: float,
    ends_m: tuple[float, float],
    wavelength_m: float,
    radius_m: float,
) -> float:
    """Return the diffraction loss of a profile by ITU-R P.526, section 4.5.1.

    The profile holds the points between the two antennas, whose heights are `ends_m`.
    """
    rise = (ends_m[1] - ends_m[0]) / span_m
    # Slopes are taken against the line of sight, and `worst` is proportional to v times its size.
    from_first = from_second = worst = -math.inf
    for point in range(len(along_m)):
        near_m, far_m = along_m[point], span_m - along_m[point]
        above_m = ground_m[point] + near_m * far_m / (2 * radius_m) - ends_m[0] - rise * near_m
        scaled = above_m / (near_m * far_m)
        from_first, from_second = max(from_first, scaled * far_m), max(from_second, scaled * near_m)
        worst = max(worst, scaled * abs(above_m))
    # Beyond the horizon, the one edge stands where the two antennas' horizon rays meet.
    squared = from_first * from_second if worst > 0 else worst
    v = math.copysign(math.sqrt(2 * span_m * abs(squared) / wavelength_m), squared)
    if v <= _CLEAR_V:
        return 0.0
    edge_db = 6.9 + 20 * math.log10(math.sqrt((v - 0.1) ** 2 + 1) + v - 0.1)
    return edge_db + (1 - math.exp(-edge_db / 6)) * (10 + 0.02e-3 * span_m)


@kernel
def fill_losses_db(
    pairs_m: Floats,
    found_db: Floats,
    heights_m: Floats,
    to_cells: Floats,
    room: Floats,
    wavelength_m: float,
) -> None:
    """`room` is the array from `room_for`."""
    cuts, along_m, ground_m = room[0], room[1], room[2]
    for line in range(len(pairs_m)):
        a_m, b_m = pairs_m[line, 0], pairs_m[line, 1]
        span_m = math.sqrt((b_m[0] - a_m[0]) ** 2 + (b_m[1] - a_m[1]) ** 2)
        if span_m < 1e-3:
            continue
        start, end = _cell(to_cells, a_m[0], a_m[1]), _cell(to_cells, b_m[0], b_m[1])
        pieces, points, before = _cut(heights_m, start, end, cuts), 0, 0.0
        for piece in range(pieces):
            for step in range(pieces > _MOST_HALVED_PIECES, 2):
                share = cuts[piece] if step else (before + cuts[piece]) / 2
                if 1e-9 < share < 1 - 1e-9:
                    along_m[points] = share * span_m
                    ground_m[points] = _height_along_m(heights_m, start, end, share)
                    points += 1
            before = cuts[piece]
        found_db[line] = bullington_db(
            along_m[:points],
            ground_m[:points],
            span_m,
            (a_m[2], b_m[2]),
            wavelength_m,
            EARTH_RADIUS_M,
        )


@kernel
def fill_height_ranges_m(
    pairs_m: Floats, found_m: Floats, heights_m: Floats, to_cells: Floats, room: Floats
) -> None:
    """Find the least and the greatest height of each line above the ground."""
    cuts = room[0]
    for line in range(len(pairs_m)):
        a_m, b_m = pairs_m[line, 0], pairs_m[line, 1]
        start, end = _cell(to_cells, a_m[0], a_m[1]), _cell(to_cells, b_m[0], b_m[1])
        least_m = most_m = first_m = a_m[2] - _height_m(heights_m, *start)
        before, rise_m = 0.0, b_m[2] - a_m[2]
        for piece in range(_cut(heights_m, start, end, cuts)):
            middle, after = (before + cuts[piece]) / 2, cuts[piece]
            middle_m = a_m[2] + middle * rise_m - _height_along_m(heights_m, start, end, middle)
            last_m = a_m[2] + after * rise_m - _height_along_m(heights_m, start, end, after)
            slope_m, bend_m = (last_m - first_m) / 2, first_m + last_m - 2 * middle_m
            vertex_m = (
                middle_m - slope_m**2 / (2 * bend_m) if abs(slope_m) < abs(bend_m) else last_m
            )
            least_m, most_m = min(least_m, last_m, vertex_m), max(most_m, last_m, vertex_m)
            before, first_m = after, last_m
        found_m[line, 0], found_m[line, 1] = least_m, most_m


@kernel
def fill_heights_m(points_m: Floats, found_m: Floats, heights_m: Floats, to_cells: Floats) -> None:
    for point in range(len(points_m)):
        column, row = _cell(to_cells, points_m[point, 0], points_m[point, 1])
        found_m[point] = _height_m(heights_m, column, row)


_Cell = tuple[float, float]  # A column and a row, which are whole at a cell's centre.


def room_for(heights_m: Floats) -> Floats:
    """Return arrays that hold the cuts and the profile of any line across this grid."""
    return np.empty((3, sum(heights_m.shape) + 2 * _MOST_HALVED_PIECES))


@kernel
def _cell(to_cells: Floats, x_m: float, y_m: float) -> _Cell:
    terms = 1.0, x_m, y_m, x_m * x_m, x_m * y_m, y_m * y_m
    column = row = 0.0
    for place in range(6):
        column += to_cells[0, place] * terms[place]
        row += to_cells[1, place] * terms[place]
    return column, row


@kernel
def _cut(heights_m: Floats, start: _Cell, end: _Cell, cuts: Floats) -> int:
    """Fill in the shares of a line at which its pieces end, and return how many there are."""
    across, across_step, columns = _crossings(start[0], end[0], heights_m.shape[1])
    down, down_step, rows = _crossings(start[1], end[1], heights_m.shape[0])
    pieces = columns + rows + 1
    for piece in range(pieces - 1):
        if columns and (across < down or not rows):
            cuts[piece], across, columns = across, across + across_step, columns - 1
        else:
            cuts[piece], down, rows = down, down + down_step, rows - 1
    cuts[pieces - 1] = 1.0
    return pieces


@kernel
def _crossings(start: float, end: float, size: int) -> tuple[float, float, int]:
    """Return the share at which a line first crosses a row, the step to the next, and how many."""
    low = max(math.floor(min(start, end)) + 1, 0)
    high = min(math.ceil(max(start, end)) - 1, size - 1)
    if high < low:
        return math.inf, 0.0, 0
    first = low if end > start else high
    return (first - start) / (end - start), 1 / abs(end - start), high - low + 1


@kernel
def _height_along_m(heights_m: Floats, start: _Cell, end: _Cell, share: float) -> float:
    column, row = start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])
    return _height_m(heights_m, column, row)


@kernel
def _height_m(heights_m: Floats, column: float, row: float) -> float:
    """Beyond the grid, the ground goes on at the height of its edge."""
    rows, columns = heights_m.shape
    column, row = min(max(column, 0.0), columns - 1.0), min(max(row, 0.0), rows - 1.0)
    left, top = min(int(column), columns - 2), min(int(row), rows - 2)
    across, down = column - left, row - top
    upper_m = heights_m[top, left] + across * (heights_m[top, left + 1] - heights_m[top, left])
    lower_m = heights_m[top + 1, left] * (1 - across) + across * heights_m[top + 1, left + 1]
    return float(upper_m + down * (lower_m - upper_m))
