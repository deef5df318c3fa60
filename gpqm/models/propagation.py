"""Free-space propagation, by Friis's equation."""

import numpy as np
from numpy.typing import ArrayLike

from gpqm.arrays import Floats

THERMAL_W_PER_MHZ = 1.3803e-23 * 290 * 1e6
LIGHT_M_S = 3e8
NOISE_DBM = -85.0
PREAMBLE_DBM = -82.0
_NEAREST_M = 0.01


def frequency_hz(channel: int) -> float:
    return 5e9 + 5e6 * channel


def wavelength_m(channel: int) -> float:
    return LIGHT_M_S / frequency_hz(channel)


def gain_db(channel: int) -> float:
    """The paper's K: the SNR at 1 m from 0 dBm."""
    return float(-20 * np.log10(4 * np.pi * frequency_hz(channel) / LIGHT_M_S)) - NOISE_DBM


def snr_db(power_dbm: ArrayLike, distance_m: ArrayLike, channel: int) -> Floats:
    """SNR = P + K - 20 log10(d)."""
    loss_db: Floats = 20 * np.log10(np.maximum(distance_m, _NEAREST_M))
    return np.asarray(np.add(power_dbm, gain_db(channel) - loss_db))


def range_m(power_dbm: ArrayLike, least_snr_db: ArrayLike, channel: int) -> Floats:
    return np.asarray(np.power(10, (snr_db(power_dbm, 1, channel) - np.asarray(least_snr_db)) / 20))


def distances_m(a_m: Floats, b_m: Floats) -> Floats:
    """Broadcast over all axes but the last, without holding the differences of all three."""
    return np.sqrt(sum((a_m[..., axis] - b_m[..., axis]) ** 2 for axis in range(3)))


def elevation_deg(from_m: Floats, to_m: Floats) -> Floats:
    east_m, north_m, up_m = np.moveaxis(to_m - from_m, -1, 0)
    return np.asarray(np.degrees(np.arctan2(up_m, np.hypot(east_m, north_m))))


def bearing_deg(from_m: Floats, to_m: Floats) -> Floats:
    """Clockwise from north, which is y."""
    east_m, north_m, _ = np.moveaxis(to_m - from_m, -1, 0)
    return np.asarray(np.degrees(np.arctan2(east_m, north_m)) % 360)


def thermal_noise_dbm(width_mhz: int) -> float:
    """Before the receiver's noise figure."""
    return float(10 * np.log10(1e3 * THERMAL_W_PER_MHZ * width_mhz))
