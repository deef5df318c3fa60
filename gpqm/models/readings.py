"""The paper's "90th percentile": where a curve of all runs' seconds together reads 0.9."""

from typing import Literal

import numpy as np

from gpqm.arrays import Flags, Floats
from gpqm.models.intervals import LEVEL, Estimate, jackknife

Metric = Literal["throughput", "delay"]
METRICS: tuple[Metric, ...] = ("throughput", "delay")
READING = 0.9


def reading(metric: str, samples: Floats) -> float:
    """The throughput exceeded in 90% of seconds, or the delay not exceeded in 90%."""
    finite = samples[np.isfinite(samples)]
    share = 1 - READING if metric == "throughput" else READING
    return float(np.quantile(finite, share)) if finite.size else np.nan


def reading_gain(metric: str, subject: Floats, baseline: Floats, level: float = LEVEL) -> Estimate:
    """The relative change in the reading. Both have a row for each seed, in the same order."""

    def gain(seeds: Flags) -> float:
        ours, theirs = reading(metric, subject[seeds]), reading(metric, baseline[seeds])
        return ours / theirs - 1 if theirs > 0 else np.inf if ours > theirs else np.nan

    return jackknife(gain, len(subject), level)
