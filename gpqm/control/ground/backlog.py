"""The queue policy `airtime` in flight: a backlog that grows while the delay leaves room for it."""

import numpy as np

from gpqm.control.messages import Report
from gpqm.planning.queues.aim import delay_target_s
from gpqm.scenario.keys.settings import PlannerSettings

_MEMORY_S = 20.0
_AIM = 0.9  # of the target, since the reports come late
_LEAST, _MOST = 0.5, 3.0


class Backlog:
    """A multiple of the backlog that keeps the delay target on a full channel.

    The target is for the mean over all packets, so quiet seconds pay for queues in busy ones.
    """

    def __init__(self, planner: PlannerSettings) -> None:
        self._target_ms, self._time_s = 1e3 * _AIM * delay_target_s(planner), 0
        self._mean_ms = self._target_ms

    def multiple(self, report: Report) -> float:
        if delivered_mbps := np.nansum(report.delivered_mbps):
            delay_ms = np.nansum(report.delay_ms * report.delivered_mbps) / delivered_mbps
            share = -np.expm1((self._time_s - report.time_s) / _MEMORY_S)
            self._mean_ms += share * (delay_ms - self._mean_ms)
        self._time_s = report.time_s
        return float(np.clip((self._target_ms / self._mean_ms) ** 2, _LEAST, _MOST))
