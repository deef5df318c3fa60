"""The times of a table of waypoints that has none, as planners such as Litchi save them."""

import numpy as np

from bonnmotion.geodesy import to_metres
from bonnmotion.numbers import Floats, Ints
from bonnmotion.tables.cells import read_cells
from bonnmotion.tables.header import Table
from bonnmotion.tables.sheet import name_key

_SPEEDS_M_S = {"speed": 1.0, "speedms": 1.0, "speedmps": 1.0, "speedkmh": 1 / 3.6}
_STAY = 0  # Litchi's action of waiting, whose parameter is in ms


def flown(
    table: Table, points: Floats, lines: Ints, speed_m_s: float, is_geographic: bool
) -> Floats:
    """Rows of a time and a point. A row's own speed, unless it is 0, holds for the leg from it."""
    points_m = points.copy()
    if is_geographic:
        points_m[:, :2] = to_metres(points, (points[0, 0], points[0, 1], 0.0))
    keys = [name_key(cell) for cell in table.header.cells] if table.header else []

    def column(key: str) -> Floats:
        cells = read_cells(table.sheet, {keys.index(key): "gappy"}, table.width)
        return np.asarray(cells.columns[keys.index(key)][np.isin(cells.lines, lines)])

    speeds_m_s, holds_s = np.full(len(points), speed_m_s), np.zeros(len(points))
    for key in keys:
        if key in _SPEEDS_M_S:
            speeds_m_s = np.where((own := column(key)) > 0, own * _SPEEDS_M_S[key], speeds_m_s)
        elif (length := key.replace("actiontype", "actionparam")) != key and length in keys:
            holds_s += np.where(column(key) == _STAY, np.fmax(column(length), 0) / 1e3, 0)
    legs_s = np.linalg.norm(np.diff(points_m, axis=0), axis=1) / speeds_m_s[:-1]
    spans_s = np.column_stack([np.append(0, legs_s), holds_s]).ravel()
    rows = np.column_stack([spans_s.cumsum(), points.repeat(2, axis=0)])
    return np.compress(np.append(True, spans_s[1:] > 0), rows, axis=0)
