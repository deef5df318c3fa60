"""Cheap steps: whole ones, and logarithmic ones from the leading bits of a number."""

import numpy as np

from gpqm.arrays import Floats
from gpqm.engines.frame.compiled import inlined

_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023


@inlined
def step_of(value: float, bits: int, least_octave: int) -> int:
    """There are 2^bits steps to an octave, counted from the value 2^least_octave."""
    leading = np.float64(value).view(np.int64) >> (_MANTISSA_BITS - bits)
    return leading - ((_EXPONENT_BIAS + least_octave) << bits)  # type: ignore[return-value]


@inlined
def whole_times(amount: int, unit: int) -> int:
    """amount // unit, without the work that Python's rounding of negative numbers costs."""
    return np.int64(np.uint64(amount) // np.uint64(unit))  # type: ignore[return-value]


def step_middles(bits: int, least_octave: int, octaves: int) -> Floats:
    within = 1 + (np.arange(1 << bits) + 0.5) / (1 << bits)
    return np.outer(2.0 ** np.arange(least_octave, least_octave + octaves), within).ravel()
