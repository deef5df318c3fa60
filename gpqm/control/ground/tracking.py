"""Foresee where the FAPs will be and what they will ask for, from the reports so far."""

import numpy as np

from gpqm.arrays import Floats
from gpqm.control.messages import Report
from gpqm.scenario.scenario import Scenario

_SWERVING_M_S2 = 0.4
_UNKNOWN_SPEED_M_S = 3.0
_STRAIGHT_FOR_S = 20.0  # a UAV soon turns, so its course is trusted less the farther ahead
# The time over which the demand is averaged. Bursts need longer, and TCP's says nothing.
_DEMAND_MEMORY_S = {"poisson": 2.0, "onoff": 10.0, "tcp": np.inf, "classes": 10.0}
_STEP_DEVIATIONS = 5


class Tracking:
    """A Kalman filter of steady velocity for each FAP and axis. All share one covariance."""

    def __init__(self, start: Scenario) -> None:
        self.time_s, self._start = 0, start
        self._state = np.array([start.positions_m[0], 0 * start.positions_m[0]])
        self._covariance = np.diag([0.0, _UNKNOWN_SPEED_M_S**2])
        self.demand_mbps = np.array([start.demand_mbps[0], start.return_mbps[0]])

    def update(self, report: Report) -> None:
        if not (span_s := report.time_s - self.time_s):
            return
        self.time_s = report.time_s
        motion, swerve = np.array([[1, span_s], [0, 1]]), _SWERVING_M_S2**2 * span_s
        unknown = swerve * np.array([[span_s**2 / 3, span_s / 2], [span_s / 2, 1]])
        covariance = motion @ self._covariance @ motion.T + unknown
        gain = covariance[0] / (
            covariance[0, 0] + self._start.settings.control.position_error_m**2 / 3
        )
        state = np.tensordot(motion, self._state, 1)
        self._state = state + gain[:, None, None] * np.nan_to_num(report.faps_m - state[0])
        self._covariance = covariance - np.outer(gain, covariance[0])
        self._update_demand(report, span_s)

    def faps_m(self, at_s: float) -> Floats:
        ahead_s = _STRAIGHT_FOR_S * -np.expm1((self.time_s - at_s) / _STRAIGHT_FOR_S)
        return np.asarray(np.clip(self._state[0] + ahead_s * self._state[1], *self._start.venue_m))

    def _update_demand(self, report: Report, span_s: int) -> None:
        """A change that Poisson arrivals could not give by chance is taken over at once."""
        settings = self._start.settings
        change_mbps = (
            np.nan_to_num([report.offered_mbps, report.return_offered_mbps]) - self.demand_mbps
        )
        share = np.full(
            change_mbps.shape, -np.expm1(-span_s / _DEMAND_MEMORY_S[settings.planner.traffic])
        )
        if any(each.is_elastic for each in self._start.classes):
            return
        if settings.planner.traffic == "poisson":
            chance_mbps = np.sqrt(
                self.demand_mbps * 8e-6 * settings.simulation.packet_bytes / span_s
            )
            share[np.abs(change_mbps) > _STEP_DEVIATIONS * chance_mbps] = 1
        self.demand_mbps = self.demand_mbps + share * change_mbps
