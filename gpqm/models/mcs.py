"""802.11ac's rates, for one stream with an 800 ns guard."""

import numpy as np

from gpqm.arrays import Floats

_BITS_PER_SUBCARRIER = (0.5, 1, 1.5, 2, 3, 4, 4.5, 5, 6, 20 / 3)
_SUBCARRIERS = {20: 52, 40: 108, 80: 234, 160: 468}
_SYMBOL_US = 4


def rates_mbps(width_mhz: int) -> Floats:
    return np.asarray(np.array(_BITS_PER_SUBCARRIER) * _SUBCARRIERS[width_mhz] / _SYMBOL_US)


def mcs_count(width_mhz: int) -> int:
    """One stream has no MCS 9 at 20 MHz."""
    return len(_BITS_PER_SUBCARRIER) - (width_mhz == 20)
