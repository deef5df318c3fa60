"""What `airtime` and `tuned` both aim for, as one score of a trial."""

from dataclasses import dataclass

import numpy as np

from gpqm.arrays import Flags, Floats
from gpqm.planning.queues.trials import Counted
from gpqm.scenario.keys.settings import PlannerSettings

# Halving the delay is worth 0.2% of the throughput. TCP fills any backlog, so there it is 3.5%.
_DELAY_WEIGHTS = {"poisson": 0.003, "onoff": 0.003, "tcp": 0.05, "classes": 0.003}
# A trial is short, so its delay is some percent off that of the whole flight.
_TARGET_SHARES = {"poisson": 0.95, "onoff": 0.9, "tcp": 0.95, "classes": 0.95}
# A tiny window lets the strongest FAPs capture the channel, which raises even the geometric mean.
# So a setting loses worth once its weakest flow has less than this share of that mean.
_FAIR_SHARE, _FAIRNESS_WEIGHT = 0.85, 0.75
_MISSED = -1000.0  # below any score within the target


def delay_target_s(planner: PlannerSettings) -> float:
    """For all FAPs together. Where each has its own, that is the longest."""
    return float(np.max(planner.delay_target_ms or planner.max_delay_ms)) / 1e3


def fair_total(received: Floats) -> float:
    """Return what elastic flows are worth together: their total, less where they share unfairly."""
    typical = np.exp(np.log(received + 1).mean())
    fairness = min((received.min() + 1) / typical / _FAIR_SHARE, 1)
    return float(len(received) * typical * fairness**_FAIRNESS_WEIGHT)


@dataclass(frozen=True)
class Aim:
    """The most throughput within the delay target.

    TCP flows all want more, so theirs is the geometric mean, which a starved flow pulls down. They
    collapse in a very short queue, and are held to a target only if `delay_target_ms` names one.
    """

    planner: PlannerSettings

    @property
    def has_target(self) -> bool:
        return self.planner.traffic != "tcp" or self.planner.delay_target_ms is not None

    def totals(self, counted: Counted, samples: Flags | slice = slice(None)) -> Floats:
        """What these samples' packets are worth, their number and their summed delay in seconds.

        The totals of several groups of samples add up.
        """
        received = counted.received_packets[samples].sum(axis=0)
        worth = fair_total(received) if self.planner.traffic == "tcp" else received.sum()
        return np.array([worth, received.sum(), counted.delay_sum_s[samples].sum()])

    def score(self, totals: Floats, with_margin: bool = True) -> Floats:
        """For totals along the last axis. Where all miss the target, the least delay is best."""
        worth, packets, delay_sum_s = np.moveaxis(np.maximum(totals, 1e-9), -1, 0)
        traffic, delay_s = self.planner.traffic, delay_sum_s / np.maximum(packets, 1)
        within = np.log(worth) - _DELAY_WEIGHTS[traffic] * np.log(delay_s)
        if not self.has_target:
            return np.asarray(within)
        most_s = delay_target_s(self.planner) * (_TARGET_SHARES[traffic] if with_margin else 1)
        return np.asarray(np.where(delay_s <= most_s, within, _MISSED - np.log(delay_s)))

    def is_missed(self, totals: Floats) -> bool:
        return bool(self.score(totals, with_margin=False) < _MISSED / 2)
