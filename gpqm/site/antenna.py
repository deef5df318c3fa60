"""The antenna that every radio has. It stands upright, and is alike in all bearings."""

from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field

from gpqm.arrays import Floats
from gpqm.models.propagation import elevation_deg
from gpqm.site.part import Decibels, Elevation

NAMED_ANTENNAS = ("isotropic", "dipole")
_DIPOLE_GAIN = 1.641
DEEPEST_NULL_DBI = -40.0


def _rising(rows: list[tuple[float, float]]) -> list[tuple[float, float]]:
    rows = sorted(rows)
    for (below_deg, _), (above_deg, _) in pairwise(rows):
        if below_deg == above_deg:
            raise ValueError(f"it has two gains at {below_deg:g} degrees")
    return rows


# Rows of an elevation and a gain. Between them the gain runs straight, and beyond them it holds.
GainTable = Annotated[
    list[tuple[Elevation, Decibels]], Field(min_length=1, max_length=2000), AfterValidator(_rising)
]
Antenna = Literal["isotropic", "dipole"] | GainTable


def antennas_gain_db(antenna: Antenna, from_m: Floats, to_m: Floats) -> Floats:
    """Of both ends. The one looks up by as much as the other looks down."""
    up_deg = elevation_deg(from_m, to_m)
    return _gain_dbi(antenna, up_deg) + _gain_dbi(antenna, -up_deg)


def peak_gain_dbi(antenna: Antenna) -> float:
    if isinstance(antenna, str):
        return float(_gain_dbi(antenna, np.zeros(())))
    return max(gain_dbi for _, gain_dbi in antenna)


def _gain_dbi(antenna: Antenna, up_deg: Floats) -> Floats:
    if antenna == "isotropic":
        return np.zeros(up_deg.shape)
    if antenna == "dipole":  # of half a wavelength
        up = np.radians(up_deg)
        field = np.cos(np.pi / 2 * np.sin(up)) / np.maximum(np.cos(up), 1e-9)
        return np.asarray(np.maximum(10 * np.log10(_DIPOLE_GAIN * field**2), DEEPEST_NULL_DBI))
    elevations_deg, gains_dbi = np.transpose(antenna)
    is_upper_half = elevations_deg[0] >= 0
    return np.asarray(
        np.interp(abs(up_deg) if is_upper_half else up_deg, elevations_deg, gains_dbi)
    )
