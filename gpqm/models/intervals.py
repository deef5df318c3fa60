"""95% intervals over runs. Runs are the independent samples; the seconds within one are not."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from gpqm.arrays import Floats


@dataclass(frozen=True)
class Estimate:
    """`margin` is half the interval's width, and NaN with a single run."""

    value: float
    margin: float

    @property
    def low(self) -> float:
        return self.value - self.margin

    @property
    def high(self) -> float:
        return self.value + self.margin


def margin_of_mean(per_run: Floats) -> Floats:
    """Student's t, along the first axis."""
    runs = len(per_run)
    if runs < 2:
        return np.full(per_run.shape[1:], np.nan)
    return np.asarray(stdtrit(runs - 1, 0.975) * per_run.std(axis=0, ddof=1) / np.sqrt(runs))


def mean_of(per_run: ArrayLike) -> Estimate:
    values = np.asarray(per_run, dtype=float)
    return Estimate(float(values.mean()), float(margin_of_mean(values)))


def paired_gain(subject: ArrayLike, baseline: ArrayLike) -> Estimate:
    """mean(subject) / mean(baseline) - 1, with the ratio estimator's interval over the pairs."""
    ours, theirs = np.asarray(subject, dtype=float), np.asarray(baseline, dtype=float)
    if not theirs.mean() > 0:
        return Estimate(np.nan, np.nan)
    ratio = ours.mean() / theirs.mean()
    return Estimate(float(ratio - 1), float(margin_of_mean(ours - ratio * theirs) / theirs.mean()))
