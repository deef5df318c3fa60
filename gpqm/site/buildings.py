"""Buildings: the loss of a link that must bend round one, and the room that a UAV leaves them."""

from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from gpqm.arrays import Floats
from gpqm.site.part import Metres, Part, for_each_pair

if TYPE_CHECKING:
    from gpqm.site.prisms import Prisms

MAX_BUILDINGS, MAX_CORNERS, MAX_HEIGHT_M = 20_000, 400_000, 2000.0
CLEARANCE_M = 2.0
_CLEAR_V = -0.78  # from here on, an edge costs nothing

Ring = Annotated[list[tuple[Metres, Metres]], Field(min_length=3)]


class Building(Part):
    """It has a flat roof. Its first ring of corners is its outline, and any others are yards.

    A wave passes beneath one whose `base_m` is above the ground. No UAV flies there. Both
    heights are above `ground_m`, which is the z of the ground that it stands on.
    """

    height_m: float = Field(gt=0, le=MAX_HEIGHT_M)
    base_m: float = Field(0.0, ge=0, le=MAX_HEIGHT_M)
    ground_m: Metres = 0.0
    rings_m: list[Ring] = Field(min_length=1)

    @property
    def roof_m(self) -> float:
        return self.ground_m + self.height_m

    @property
    def underside_m(self) -> float:
        """The z beneath which a wave passes. It is minus infinity for one that is not raised."""
        return self.ground_m + self.base_m if self.base_m else -np.inf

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
        from gpqm.site.geometry import fill_detours_m  # numba is slow to load

        return for_each_pair(fill_detours_m, from_m, to_m, self._prisms)

    def gain_db(self, from_m: Floats, to_m: Floats, wavelength_m: float) -> Floats:
        """That of one knife edge, by ITU-R P.526."""
        detour_m = self.detour_m(from_m, to_m)
        gain_db, matters = np.zeros(detour_m.shape), detour_m > -wavelength_m * (_CLEAR_V / 2) ** 2
        v = np.sign(detour_m[matters]) * 2 * np.sqrt(np.abs(detour_m[matters]) / wavelength_m)
        gain_db[matters] = -6.9 - 20 * np.log10(np.sqrt((v - 0.1) ** 2 + 1) + v - 0.1)
        return gain_db

    def intrusion_m(self, from_m: Floats, to_m: Floats, room_m: float) -> Floats:
        """Above 0 where a straight leg comes within `room_m` of a wall or a roof."""
        from gpqm.site.geometry import fill_intrusions_m

        return for_each_pair(fill_intrusions_m, from_m, to_m, self._prisms, room_m)

    @cached_property
    def _prisms(self) -> "Prisms":
        from gpqm.site.prisms import prisms_of  # shapely is slow to load

        return prisms_of(
            [(each.rings_m, each.roof_m, each.underside_m) for each in self.footprints]
        )
