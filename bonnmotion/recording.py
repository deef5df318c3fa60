"""What one file holds, in its own frame and on its own clock."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from bonnmotion.numbers import Floats

NodeName = int | str  # empty for the one node of a file that names none
Origin = tuple[float, float, float]  # latitude, longitude, and metres above sea level
Axes = Literal["enu", "ned"]  # east, north, up; or north, east, down
Clock = Literal["own", "boot", "day", "unix"]
Heights = Literal["home", "sea", "unsaid"]
FIX_3D = 3  # the least status of a GPS that also knows its height


@dataclass(frozen=True)
class Recording:
    """A track has rows of (time_s, x_m, y_m), or of (time_s, latitude, longitude), then any height.

    `heights` says what they are measured from. `home` is the point that heights above home, and
    any metres, start from, if the file says where that is. `axes` is None if it does not name them.
    `columns` says which column of a table gave each role. `options` are those of `read_trace` that
    have a say in how its format is read.
    """

    path: Path
    format: str
    tracks: Mapping[NodeName, Floats]
    is_geographic: bool = False
    heights: Heights = "home"
    home: Origin | None = None
    clock: Clock = "own"
    axes: Axes | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    params: Mapping[str, float] = field(default_factory=dict)
    options: tuple[str, ...] = ()

    @property
    def dimensions(self) -> int:
        return int(next(iter(self.tracks.values())).shape[1] - 1)

    @property
    def span_s(self) -> tuple[float, float]:
        ends_s = [float(rows[end, 0]) for rows in self.tracks.values() for end in (0, -1)]
        return min(ends_s), max(ends_s)
