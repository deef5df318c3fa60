"""The points of a drawn figure as CSV, for a user who draws it again in another tool."""

import csv
import io
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.container import BarContainer
from matplotlib.lines import Line2D

from gpqm.names import cell_text

# This maps the id of a line, or of some bars, to further columns. One may replace an axis's column.
Extras = Mapping[int, Mapping[str, Any]]


def points_csv(axes: Axes, named: Mapping[str, Any], extras: Extras) -> bytes:
    """Return a row for each point of each named series, or of every line if none has a name."""
    named = named or {f"line {number}": line for number, line in enumerate(axes.lines, start=1)}
    tables = {name: _columns(axes, artist, extras) for name, artist in named.items()}
    keys = [*dict.fromkeys(key for table in tables.values() for key in table)]
    with io.StringIO() as file:
        out = csv.writer(file, lineterminator="\n")
        out.writerow(map(cell_text, ["series", *keys]))
        for name, table in tables.items():
            count = max(map(len, table.values()))
            columns = (table.get(key, [""] * count) for key in keys)
            out.writerows(zip([cell_text(name)] * count, *columns, strict=True))
        return file.getvalue().encode()


def _columns(axes: Axes, artist: Any, extras: Extras) -> dict[str, list[str]]:
    drawn: list[Any] = [[], []]
    if isinstance(artist, Line2D):
        drawn = [artist.get_xdata(), artist.get_ydata()]
    elif isinstance(artist, BarContainer):
        drawn = [artist.datavalues, [bar.get_center()[1] for bar in artist]]
    table = {axes.get_xlabel(): drawn[0], axes.get_ylabel(): drawn[1], **extras.get(id(artist), {})}
    return {key: [*map(_cell, np.ravel(values).tolist())] for key, values in table.items()}


def _cell(value: Any) -> str:
    return cell_text(value) if isinstance(value, str) else f"{value:.6g}" * math.isfinite(value)
