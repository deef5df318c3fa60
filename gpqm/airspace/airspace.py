"""The limits on one UAV's track."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpqm.airspace.band import Band
from gpqm.arrays import Floats, Snapshots, cut
from gpqm.site.buildings import Buildings

# The separation is a strict bound, and must outlast the rounding of a plan file.
CLEARANCE_M = 1e-5
# The keys that tie one snapshot's position to the next, each as it is when it does not.
NO_LIMITS: dict[str, Any] = {
    "max_speed_m_s": None,
    "max_climb_m_s": None,
    "max_acceleration_m_s2": None,
    "no_fly_m": [],
    "update_period_s": 1,
    "separate_between_snapshots": False,
}


@dataclass(frozen=True)
class Airspace:
    """The UAV stays in `box_m`, and clear of `uavs_m`, of shape (snapshots, UAVs, 3).

    The other fields are the scenario's keys of the same names.
    """

    box_m: Floats
    uavs_m: Floats
    separation_m: float
    max_speed_m_s: float | None
    max_climb_m_s: float | None
    max_acceleration_m_s2: float | None
    no_fly_m: list[list[list[float]]]
    update_period_s: int
    separate_between_snapshots: bool
    buildings: Buildings | None = None
    band: Band | None = None

    @property
    def needs_route(self) -> bool:
        has_limit = any(getattr(self, key) != off for key, off in NO_LIMITS.items())
        return has_limit or bool(self.buildings or self.band)

    def clip(self, x_m: Floats) -> Floats:
        """Move points into the box, and then up or down into the band above the terrain."""
        x_m = np.clip(x_m, *self.box_m)
        if self.band:
            x_m[..., 2] = np.clip(x_m[..., 2], *self.band.bounds_m(x_m)).clip(*self.box_m[:, 2])
        return x_m

    def at_shares(self, shares: Floats) -> Floats:
        """Return the points at these shares of each side, and over terrain of the band in z."""
        x_m: Floats = self.box_m[0] + shares * (self.box_m[1] - self.box_m[0])
        if self.band:
            low_m, high_m = np.clip(self.band.bounds_m(x_m), *self.box_m[:, 2])
            x_m[..., 2] = low_m + shares[..., 2] * (high_m - low_m)
        return x_m

    def at(self, snapshots: Snapshots) -> "Airspace":
        return cut(self, snapshots, "box_m")
