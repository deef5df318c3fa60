"""A site: what can be known of the gain between two points, and how much cannot."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from gpqm.arrays import Floats
from gpqm.models import propagation
from gpqm.site.antenna import Antenna, antennas_gain_db
from gpqm.site.buildings import Buildings
from gpqm.site.ground import ground_gain_db
from gpqm.site.part import Part
from gpqm.site.pattern import Pattern
from gpqm.site.terrain import Terrain

MAX_SHADOWING_DB = 30.0
ShadowingDb = Annotated[float, Field(ge=0, le=MAX_SHADOWING_DB)]
ShadowingM = Annotated[float, Field(ge=0.1, le=1e6)]
SHADOWING_M = 100.0


class Site(Part):
    """Positions end in an axis of x, y and z, and all the rest broadcasts.

    It gives only the size and the reach of its shadowing, which each run draws for itself. A
    planner's trial draws it again every `redrawn_every_s`, so as not to be tuned to one draw.
    """

    buildings: Buildings | None = None
    terrain: Terrain | None = None
    ground: bool = False
    antenna: Antenna = "isotropic"
    pattern: Pattern | None = None
    shadowing_db: ShadowingDb = 0.0
    shadowing_m: ShadowingM = SHADOWING_M
    redrawn_every_s: int | None = Field(None, ge=1)

    @property
    def has_map(self) -> bool:
        """Whether a link's known gain depends on more than its length."""
        return (
            bool(self.has_obstacles or self.ground or self.pattern) or self.antenna != "isotropic"
        )

    @property
    def has_obstacles(self) -> bool:
        return bool(self.buildings or self.terrain)

    @property
    def is_free_space(self) -> bool:
        return not (self.has_map or self.shadowing_db)

    @property
    def stored(self) -> dict[str, Any]:
        """As a plan file has it."""
        return self.model_dump(mode="json", exclude_defaults=True)

    def excess_db(self, from_m: Floats, to_m: Floats, channel: int) -> Floats:
        """The known gain beyond that of free space."""
        wavelength_m, gain_db = propagation.wavelength_m(channel), np.zeros(())
        if self.buildings:
            gain_db = gain_db + self.buildings.gain_db(from_m, to_m, wavelength_m)
        if self.terrain:
            gain_db = gain_db + self.terrain.gain_db(from_m, to_m, wavelength_m)
        if self.ground:
            gain_db = gain_db + ground_gain_db(from_m, to_m, wavelength_m)
        if self.antenna != "isotropic":
            gain_db = gain_db + antennas_gain_db(self.antenna, from_m, to_m)
        if self.pattern:
            gain_db = gain_db + self.pattern.gain_db(from_m, to_m)
        return gain_db

    def ground_m(self, points_m: Floats) -> Floats:
        """Return the z of the ground beneath these points."""
        return self.terrain.height_m(points_m) if self.terrain else 0 * points_m[..., 0]

    def obstruction_m(self, from_m: Floats, to_m: Floats) -> Floats:
        """Return 0 for a line of sight that is clear, and more the deeper it is blocked."""
        depth_m = np.zeros(np.broadcast_shapes(from_m.shape, to_m.shape)[:-1])
        if self.buildings:
            depth_m += np.maximum(self.buildings.detour_m(from_m, to_m), 0)
        if self.terrain:
            depth_m += np.maximum(-self.terrain.above_m(from_m, to_m)[..., 0], 0)
        return depth_m

    def snr_db(self, power_dbm: ArrayLike, from_m: Floats, to_m: Floats, channel: int) -> Floats:
        """The mean that can be known beforehand, against the paper's noise."""
        free_db = propagation.snr_db(power_dbm, propagation.distances_m(from_m, to_m), channel)
        return free_db + self.excess_db(from_m, to_m, channel) if self.has_map else free_db

    def hearing_power_dbm(self, radios_m: Floats, channel: int) -> Floats:
        """The power at which the worst pair just sense each other, in each snapshot."""
        weakest_db = np.full(len(radios_m), propagation.snr_db(0, 0, channel))
        for radio in range(1, radios_m.shape[1]):
            ends_m = radios_m[:, :radio], radios_m[:, radio, None]
            is_itself = (ends_m[0] == ends_m[1]).all(axis=2)
            snr_db = np.where(is_itself, np.inf, self.snr_db(0, *ends_m, channel))
            weakest_db = np.minimum(weakest_db, snr_db.min(axis=1))
        return np.asarray(propagation.PREAMBLE_DBM - propagation.NOISE_DBM - weakest_db)


FREE_SPACE = Site()
