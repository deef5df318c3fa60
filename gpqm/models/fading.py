"""Rician fading of unit mean power."""

import functools

import numpy as np

from gpqm.arrays import Floats

_FADE_GRID_DB = np.linspace(-60, 15, 15_001)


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
