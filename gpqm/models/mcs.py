"""The rate of each MCS, for one stream."""

import numpy as np

from gpqm.arrays import Floats
from ns3_scenarios.standards import STANDARDS

_BITS_PER_SUBCARRIER = (0.5, 1, 1.5, 2, 3, 4, 4.5, 5, 6, 20 / 3, 7.5, 25 / 3)


def rates_mbps(standard: str, width_mhz: int) -> Floats:
    own = STANDARDS[standard]
    bits = np.array(_BITS_PER_SUBCARRIER[: own.mcs_count]) * own.subcarriers[width_mhz]
    return np.asarray(bits / (own.symbol_ns / 1e3))
