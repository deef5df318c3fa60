"""Buildings: the loss of a link that must bend round one, and the room that a UAV leaves them."""

from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from gpqm.arrays import Floats
from gpqm.site.part import Metres, Part

if TYPE_CHECKING:
    from gpqm.site.prisms import Prisms

MAX_BUILDINGS, MAX_CORNERS, MAX_HEIGHT_M = 20_000, 400_000, 2000.0
CLEARANCE_M = 2.0
_CLEAR_V = -0.78  # from here on, an edge costs nothing

Ring = Annotated[list[tuple[Metres, Metres]], Field(min_length=3)]


class Building(Part):
    """It has a flat roof. Its first ring of corners is its outline, and any others are yards.

    A wave passes beneath one whose `base_m` is above the ground. No UAV flies there.
    """

    height_m: float = Field(gt=0, le=MAX_HEIGHT_M)
    base_m: float = Field(0.0, ge=0, le=MAX_HEIGHT_M)
    rings_m: list[Ring] = Field(min_length=1)

    @classmethod
    def box(cls, low_m: Any, high_m: Any) -> Self:
        (west_m, south_m, _), (east_m, north_m, height_m) = low_m, high_m
        outline_m = [(west_m, south_m), (east_m, south_m), (east_m, north_m), (west_m, north_m)]
        return cls(height_m=height_m, rings_m=[outline_m])


class Buildings(Part):
    """Positions end in an axis of x, y and z, and all the rest broadcasts."""

    footprints: list[Building] = Field(min_length=1, max_length=MAX_BUILDINGS)
    clearance_m: float = Field(CLEARANCE_M, gt=0, le=1e3)

    @model_validator(mode="after")
    def _within_the_limit(self) -> Self:
        corners = sum(len(ring) for each in self.footprints for ring in each.rings_m)
        if corners > MAX_CORNERS:
            raise ValueError(f"{corners:,} corners are over the limit of {MAX_CORNERS:,}")
        return self

    @property
    def safe_height_m(self) -> float:
        """Above this, a UAV is clear of them all."""
        return float(self._prisms.heights_m.max()) + self.clearance_m

    def near(self, box_m: Floats, within_m: float) -> list[Building]:
        """Those that come this close to a box, seen from above."""

        def gap_m(outline_m: Floats) -> float:
            return float(np.max([outline_m.min(0) - box_m[1, :2], box_m[0, :2] - outline_m.max(0)]))

        return [each for each in self.footprints if gap_m(np.array(each.rings_m[0])) < within_m]

    def detour_m(self, from_m: Floats, to_m: Floats) -> Floats:
        """How much longer the way past the worst building is. It is negative in sight."""
        from gpqm.site.geometry import detours_m  # numba is slow to load

        return _for_each_pair(detours_m, from_m, to_m, self._prisms)

    def gain_db(self, from_m: Floats, to_m: Floats, wavelength_m: float) -> Floats:
        """That of one knife edge, by ITU-R P.526."""
        detour_m = self.detour_m(from_m, to_m)
        v = np.sign(detour_m) * 2 * np.sqrt(np.abs(detour_m) / wavelength_m)
        loss_db = 6.9 + 20 * np.log10(np.hypot(v - 0.1, 1) + v - 0.1)
        return np.where(v > _CLEAR_V, -loss_db, 0.0)

    def intrusion_m(self, from_m: Floats, to_m: Floats, room_m: float) -> Floats:
        """Above 0 where a straight leg comes within `room_m` of a wall or a roof."""
        from gpqm.site.geometry import intrusions_m

        return _for_each_pair(intrusions_m, from_m, to_m, self._prisms, room_m)

    @cached_property
    def _prisms(self) -> "Prisms":
        from gpqm.site.prisms import prisms_of  # shapely is slow to load

        return prisms_of([(each.rings_m, each.height_m, each.base_m) for each in self.footprints])


def _for_each_pair(function: Any, from_m: Floats, to_m: Floats, *more: Any) -> Floats:
    ends_m = np.stack(np.broadcast_arrays(from_m, to_m), axis=-2, dtype=float)
    pairs_m = np.ascontiguousarray(ends_m).reshape(-1, 2, 3)
    return np.asarray(function(pairs_m, *more)).reshape(ends_m.shape[:-2])
