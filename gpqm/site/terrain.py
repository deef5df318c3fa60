"""Terrain: the height of the ground, and the loss of a link that passes over it."""

import base64
import functools
import zlib
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from gpqm.arrays import Floats
from gpqm.site.part import Part, for_each_pair

MAX_CELLS = 4_000_000
_Polynomial = Annotated[list[float], Field(min_length=6, max_length=6)]


class Terrain(Part):
    """A window of an elevation file, in the file's own cells.

    `to_cells` gives a point's column and row as polynomials in 1, x, y, x^2, xy and y^2. That
    reprojects the map without resampling it, which would round its ridges off. `heights_cm` holds
    the z of the cells row by row, as little-endian 32-bit integers, in zlib and then Base64.
    """

    rows: int = Field(ge=2, le=MAX_CELLS)
    columns: int = Field(ge=2, le=MAX_CELLS)
    to_cells: tuple[_Polynomial, _Polynomial]
    heights_cm: str = Field(repr=False)

    @classmethod
    def of(cls, heights_m: Floats, to_cells: Floats) -> Self:
        packed = zlib.compress((100 * heights_m).round().astype("<i4").tobytes())
        rows, columns = heights_m.shape
        text = base64.b64encode(packed).decode()
        return cls(rows=rows, columns=columns, to_cells=to_cells.tolist(), heights_cm=text)

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.rows * self.columns > MAX_CELLS:
            raise ValueError(f"it is over the limit of {MAX_CELLS:,} cells")
        try:
            _unpacked_m(self.heights_cm, self.rows, self.columns)
        except (ValueError, zlib.error):
            raise ValueError("heights_cm does not hold a height for each row and column") from None
        return self

    @property
    def _grid(self) -> tuple[Floats, Floats]:
        return _unpacked_m(self.heights_cm, self.rows, self.columns), np.array(self.to_cells)

    def height_m(self, points_m: Floats) -> Floats:
        """Return the z of the ground beneath points whose last axis starts with x and y."""
        from gpqm.site.profiles import fill_heights_m  # numba is slow to load.

        level_m = np.array(points_m[..., :2], dtype=float, order="C").reshape(-1, 2)
        fill_heights_m(level_m, found_m := np.empty(len(level_m)), *self._grid)
        return found_m.reshape(points_m.shape[:-1])

    def lifted_m(self, points_m: Floats) -> Floats:
        """Turn points whose z is a height above the ground into positions."""
        return np.asarray(points_m + self.height_m(points_m)[..., None] * (0, 0, 1))

    def sampled_m(self, box_m: Floats, per_side: int) -> Floats:
        """Return points on the ground across a box, in shape (per_side, per_side, 3)."""
        x_m, y_m = np.meshgrid(*np.linspace(box_m[0, :2], box_m[1, :2], per_side).T)
        return self.lifted_m(np.dstack([x_m, y_m, 0 * x_m]))

    @property
    def range_m(self) -> tuple[float, float]:
        """The z of the lowest and of the highest cell."""
        return _range_m(self.heights_cm, self.rows, self.columns)

    def above_m(self, from_m: Floats, to_m: Floats) -> Floats:
        """Return each line's least and greatest height above the ground, along a last axis."""
        from gpqm.site.profiles import fill_height_ranges_m, room_for

        grid = *self._grid, room_for(self._grid[0])
        return for_each_pair(fill_height_ranges_m, from_m, to_m, *grid, each=(2,))

    def gain_db(self, from_m: Floats, to_m: Floats, wavelength_m: float) -> Floats:
        """Return the gain of the diffraction, by Bullington's method."""
        from gpqm.site.profiles import fill_losses_db, room_for

        grid = *self._grid, room_for(self._grid[0])
        return np.asarray(-for_each_pair(fill_losses_db, from_m, to_m, *grid, wavelength_m))


@functools.lru_cache(maxsize=8)
def _unpacked_m(heights_cm: str, rows: int, columns: int) -> Floats:
    packed = zlib.decompressobj().decompress(base64.b64decode(heights_cm), 4 * rows * columns + 4)
    return np.asarray(np.frombuffer(packed, "<i4").reshape(rows, columns) / 100)


@functools.lru_cache(maxsize=8)
def _range_m(heights_cm: str, rows: int, columns: int) -> tuple[float, float]:
    heights_m = _unpacked_m(heights_cm, rows, columns)
    return float(heights_m.min()), float(heights_m.max())
