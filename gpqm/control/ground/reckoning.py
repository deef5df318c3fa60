"""Reckon where the hubs are now, from where they were sent and from reports of where they were."""

import numpy as np

from gpqm.arrays import Floats
from gpqm.control.messages import Report
from gpqm.models.propagation import distances_m
from gpqm.scenario.scenario import Scenario

_SURPRISE_M, _SURPRISE_ERRORS = 0.5, 2.5


class DeadReckoning:
    """`track_m` has a row for each second, up to the end of the latest order."""

    def __init__(self, start: Scenario, hubs_m: Floats) -> None:
        self.track_m, self._targets_m = [hubs_m], list[Floats]()
        planner = start.settings.planner
        self._speed_m_s = np.inf if planner.max_speed_m_s is None else planner.max_speed_m_s
        self._surprise_m = _SURPRISE_M + _SURPRISE_ERRORS * start.settings.control.position_error_m

    def update(self, report: Report) -> None:
        """A hub that had to dodge or to turn is not where it was thought to be."""
        thought_m = self.track_m[report.time_s]
        is_off = distances_m(report.hubs_m, thought_m) > self._surprise_m
        if is_off.any():
            self.track_m[report.time_s :] = [np.where(is_off[:, None], report.hubs_m, thought_m)]
            for targets_m in self._targets_m[report.time_s :]:
                self.track_m.append(self.toward_m(self.track_m[-1], targets_m, 1))

    def send(self, targets_m: Floats, seconds: int) -> None:
        for _ in range(seconds):
            self._targets_m.append(targets_m)
            self.track_m.append(self.toward_m(self.track_m[-1], targets_m, 1))

    def toward_m(self, hubs_m: Floats, targets_m: Floats, seconds: float) -> Floats:
        share = np.minimum(seconds * self._speed_m_s / (distances_m(hubs_m, targets_m) + 1e-9), 1)
        return np.asarray(hubs_m + share[:, None] * (targets_m - hubs_m))
