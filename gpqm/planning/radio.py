"""Free-space propagation, and Rician fading around it."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from bonnmotion.numbers import Floats
from gpqm.inputs.settings import RadioSettings

LIGHT_M_S = 3e8
NOISE_DBM = -85.0
PREAMBLE_DBM = -82.0
_NEAREST_M = 0.01
_FADE_GRID_DB = np.linspace(-60, 15, 15_001)


def frequency_hz(channel: int) -> float:
    return 5e9 + 5e6 * channel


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


def k_factor_db(radio: RadioSettings) -> float | None:
    return radio.rician_k_db if radio.fading == "rician" else None


@functools.cache
def fade_cdf(k_db: float | None) -> tuple[Floats, Floats]:
    """Gains in dB, and the chance that a frame's gain is below each."""
    if k_db is None:
        return np.array([-1e-3, 1e-3]), np.array([0.0, 1.0])
    k, gain = 10 ** (k_db / 10), 10 ** (_FADE_GRID_DB / 10)
    x = 2 * np.sqrt(k * (k + 1) * gain)
    # I0 overflows for a large K, where its asymptote is exact enough.
    log_i0 = np.where(x < 500, np.log(np.i0(np.minimum(x, 500))), x - np.log(2 * np.pi * x) / 2)
    density = gain * np.exp(log_i0 - k - (k + 1) * gain)
    return _FADE_GRID_DB, (density.cumsum() - density / 2) / density.sum()


def hearing_power_dbm(positions_m: Floats, channel: int) -> Floats:
    """The power at which, in each snapshot, the two farthest FAPs just sense each other."""
    widest_m = np.zeros(len(positions_m))
    for fap in range(1, positions_m.shape[1]):
        apart_m = distances_m(positions_m[:, :fap], positions_m[:, fap, None])
        widest_m = np.maximum(widest_m, apart_m.max(axis=1))
    return PREAMBLE_DBM - NOISE_DBM - snr_db(0, widest_m, channel)
