"""Intervals over runs or layouts. Those are the independent samples, and seconds are not."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from gpqm.arrays import Flags, Floats

LEVEL = 0.95
# Stopping at the first tight interval favours those that are tight by chance: at 95% they would
# cover 82-92%. At this level they cover about 95%, which a test checks by simulation.
LEVEL_WHEN_STOPPING = 0.985
_MOST_JACKKNIFE_GROUPS = 50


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


def margin_of_mean(per_run: Floats, level: float = LEVEL) -> Floats:
    """Student's t, along the first axis."""
    runs = len(per_run)
    if runs < 2:
        return np.full(per_run.shape[1:], np.nan)
    return np.asarray(_student(runs, level) * per_run.std(axis=0, ddof=1) / np.sqrt(runs))


def mean_of(per_run: ArrayLike, level: float = LEVEL) -> Estimate:
    values = np.asarray(per_run, dtype=float)
    return Estimate(float(values.mean()), float(margin_of_mean(values, level)))


def share_interval(share: float, samples: int) -> tuple[float, float]:
    """Wilson's 95% interval, which stays within 0 and 1 and has a width even at those."""
    spread = ndtri((1 + LEVEL) / 2) ** 2 / samples
    half = np.sqrt(spread * share * (1 - share) + spread**2 / 4)
    low, high = np.clip((share + spread / 2 + np.array([-half, half])) / (1 + spread), 0, 1)
    return float(low), float(high)


def paired_gain(subject: ArrayLike, baseline: ArrayLike, level: float = LEVEL) -> Estimate:
    """mean(subject) / mean(baseline) - 1, with the ratio estimator's interval over the pairs."""
    ours, theirs = np.asarray(subject, dtype=float), np.asarray(baseline, dtype=float)
    if not theirs.mean() > 0:
        return Estimate(np.nan, np.nan)
    ratio = ours.mean() / theirs.mean()
    margin = margin_of_mean(ours - ratio * theirs, level) / theirs.mean()
    return Estimate(float(ratio - 1), float(margin))


def jackknife(statistic: Callable[[Flags], float], runs: int, level: float = LEVEL) -> Estimate:
    """Any statistic of the runs that a mask picks, with an interval from leaving each run out.

    With g groups of runs, the variance is (g - 1) times that of the g values left.
    """
    value = statistic(np.ones(runs, dtype=bool))
    if (groups := min(runs, _MOST_JACKKNIFE_GROUPS)) < 2:
        return Estimate(value, np.nan)
    left = [statistic(np.arange(runs) % groups != group) for group in range(groups)]
    if not np.isfinite([value, *left]).all():  # an endless gain is sure only if no run matters
        return Estimate(value, 0.0 if np.isposinf([value, *left]).all() else np.nan)
    return Estimate(value, float(_student(groups, level) * np.sqrt((groups - 1) * np.var(left))))


def ratio_margin(
    top: Callable[[Flags], float], bottom: Callable[[Flags], float], samples: int
) -> float:
    """Half of the 95% interval of a ratio of two statistics over the same samples."""

    def share(kept: Flags) -> float:
        ours, theirs = top(kept), bottom(kept)
        return ours / theirs if theirs > 0 else np.inf if ours > 0 else np.nan

    return jackknife(share, samples).margin


def _student(samples: int, level: float) -> float:
    return float(stdtrit(samples - 1, (1 + level) / 2))


def lowest(values: Mapping[str, float]) -> str:
    """The name of the lowest value, whatever their order: NaN is last, and a tie goes by name."""
    return min(values, key=lambda name: (np.isnan(values[name]), np.nan_to_num(values[name]), name))
