"""Read percentiles and tails off a run's histogram of packet delays."""

from collections.abc import Mapping

import numpy as np

from gpqm.arrays import Floats
from ns3_scenarios.samples import DELAY_BINS_PER_DECADE


def packet_p99_ms(histogram: Mapping[str, int]) -> float:
    """Return the 99th percentile of the packets' delays, or NaN if no packet arrived."""
    if not histogram:
        return np.nan
    edges_ms, share_above = delay_tail(histogram)
    return float(np.exp(np.interp(-0.01, -share_above, np.log(edges_ms))))


def delay_tail(histogram: Mapping[str, int]) -> tuple[Floats, Floats]:
    """Return the edges of the bins, and the share of the packets whose delay is above each."""
    bins = np.arange(min(map(int, histogram)), max(map(int, histogram)) + 2)
    below = np.cumsum([0, *(histogram.get(str(index), 0) for index in bins[:-1])])
    return 10 ** (bins / DELAY_BINS_PER_DECADE) / 1e3, 1 - below / below[-1]
