"""What a survey has found beyond free space: an offset, and gains by elevation and bearing."""

import numpy as np
from pydantic import Field

from gpqm.arrays import Floats
from gpqm.models.propagation import bearing_deg, distances_m, elevation_deg
from gpqm.site.antenna import GainTable
from gpqm.site.part import Decibels, Metres, Part

_AT_THE_BASE_M = 1e-3


class Pattern(Part):
    """The angles are seen from the survey's fixed end. The bearings are evenly spaced from north.

    They belong to that end, so only the links of a radio at `base_m` get a gain by their bearing.
    Any other link gets the gain of its slope.
    """

    offset_db: Decibels = 0.0
    by_elevation_db: GainTable
    by_bearing_db: list[Decibels] = Field(min_length=1, max_length=2000)
    base_m: tuple[Metres, Metres, Metres] | None = None

    def gain_db(self, from_m: Floats, to_m: Floats) -> Floats:
        gain_db = self._by_elevation_db(np.abs(elevation_deg(from_m, to_m)))
        if self.base_m is not None:
            base_m = np.array(self.base_m)
            for near_m, far_m in ((from_m, to_m), (to_m, from_m)):
                is_base = distances_m(near_m, base_m) < _AT_THE_BASE_M
                seen_db = self._by_elevation_db(elevation_deg(base_m, far_m))
                seen_db = seen_db + self._by_bearing_db(bearing_deg(base_m, far_m))
                gain_db = np.where(is_base, seen_db, gain_db)
        return self.offset_db + gain_db

    def _by_elevation_db(self, up_deg: Floats) -> Floats:
        return np.asarray(np.interp(up_deg, *np.transpose(self.by_elevation_db)))

    def _by_bearing_db(self, round_deg: Floats) -> Floats:
        known_deg = np.linspace(0, 360, len(self.by_bearing_db), endpoint=False)
        return np.asarray(np.interp(round_deg, known_deg, self.by_bearing_db, period=360))
