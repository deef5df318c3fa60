"""The heights above the terrain between which a UAV may fly."""

from dataclasses import dataclass

import numpy as np

from gpqm.arrays import Floats
from gpqm.site.terrain import Terrain

# A leg between two points at a bound would break it wherever the ground curves, so points keep off.
_ROOM_M = 0.5


@dataclass(frozen=True)
class Band:
    terrain: Terrain
    lowest_m: float
    highest_m: float

    def bounds_m(self, x_m: Floats) -> tuple[Floats, Floats]:
        """Return the lowest and the highest z for a waypoint above each point."""
        ground_m = self.terrain.height_m(x_m)
        room_m = min(_ROOM_M, (self.highest_m - self.lowest_m) / 2)
        return ground_m + self.lowest_m + room_m, ground_m + self.highest_m - room_m

    def breach_m(self, from_m: Floats, to_m: Floats, margin_m: float = 0.0) -> Floats:
        """Return how far each straight leg gets below the band and above it."""
        above_m = self.terrain.above_m(from_m, to_m)
        below_m = np.maximum(self.lowest_m + margin_m - above_m[..., 0], 0)
        return np.asarray(below_m + np.maximum(above_m[..., 1] - self.highest_m + margin_m, 0))

    def narrowed(self, by_m: float) -> "Band":
        return Band(self.terrain, self.lowest_m + by_m, self.highest_m - by_m)
