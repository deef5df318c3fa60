"""Search for the contention windows and the backlog that score best in trials."""

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpqm.arrays import Flags, Floats
from gpqm.models import queueing
from gpqm.planning.queues.aim import Aim, delay_target_s
from gpqm.planning.queues.trials import Counted, Trials
from gpqm.scenario.keys.regions import allows_window
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.defaults import STANDARD_CW

_Window = tuple[int, int]
# An access point announces each window as an exponent.
_WINDOWS = [2**exponent - 1 for exponent in range(2, 11)]
_SLOTS_PER_FAP = 14  # only where the search starts
# With less than a full frame's packets, TCP loses whole flights and waits for its timer.
_LEAST_TCP_BACKLOG, _FIRST_TCP_BACKLOG = 56, 112
# A short trial ends before TCP has filled a backlog above this many packets, and so would miss the
# delay that the backlog causes later. The cap is lifted where there is a delay target, because a
# trial of the whole flight then checks the delay.
_MOST_TCP_BACKLOG = 224
_MOST_BACKLOG = 100_000
_STEPS_BETWEEN_TRIALS = 8
_REFINEMENTS = 2
_LEAST_GAIN = 1e-4
_CHOICES_PER_GROUP = 80


class Setting(NamedTuple):
    cw_min: int
    cw_max: int
    backlog_packets: int


def first_guess(scenario: Scenario, channels: Sequence[int], contenders: int) -> Setting:
    """A window that grows with the contenders, and the busiest FAP's packets of two targets."""
    settings = scenario.settings
    cw_min = min(_WINDOWS, key=lambda cw: abs(np.log(cw / (_SLOTS_PER_FAP * contenders))))
    is_free = allows_window(settings.radio.region, channels, cw_min, cw_min)
    cw_max = cw_min if is_free else STANDARD_CW[1]
    if settings.planner.traffic == "tcp":
        return Setting(cw_min, cw_max, _FIRST_TCP_BACKLOG)
    arrivals = queueing.packets_per_s(scenario.demand_mbps.max(), settings.simulation.packet_bytes)
    backlog = np.clip(2 * delay_target_s(settings.planner) * arrivals, 16, _MOST_BACKLOG)
    return Setting(cw_min, cw_max, int(backlog))


class Search:
    """Climbs over the windows, and for each over backlogs that double. Between two backlogs that
    were tried it interpolates, since the best one lies just where the delay reaches its target."""

    def __init__(
        self,
        scenario: Scenario,
        channels: Sequence[int],
        trials: Trials,
        start: Setting,
        most_windows: int,
    ) -> None:
        self.aim, self._trials = Aim(scenario.settings.planner), trials
        self._allows = functools.partial(allows_window, scenario.settings.radio.region, channels)
        self._least_backlog = _LEAST_TCP_BACKLOG if self.aim.planner.traffic == "tcp" else 1
        self._most_backlog = _MOST_BACKLOG if self.aim.has_target else _MOST_TCP_BACKLOG
        self._tried: dict[Setting, Counted] = {}
        self._climb_windows(start, most_windows)

    def best_constant(self) -> Setting:
        for _ in range(_REFINEMENTS):
            self.totals(self._best_interpolated())
        return max(self._tried, key=self.score)

    def best_by_group(self, groups: list[Flags]) -> list[Setting]:
        """A setting for each group of samples. The delay target holds for all together."""
        choices = [_undominated(self._interpolated(group)) for group in groups]
        totals = [np.array(list(each.values())) for each in choices]
        combined = functools.reduce(lambda so_far, more: so_far[..., None, :] + more, totals)
        scores = self.aim.score(combined)
        best = np.unravel_index(scores.argmax(), scores.shape)
        return [list(each)[index] for each, index in zip(choices, best, strict=True)]

    def totals(self, setting: Setting) -> Floats:
        if setting not in self._tried:
            self._tried[setting] = self._trials.run(*setting)
        return self.aim.totals(self._tried[setting])

    def loss_ratio(self, setting: Setting) -> float:
        return self._tried[setting].loss_ratio

    def score(self, setting: Setting) -> float:
        return float(self.aim.score(self.totals(setting)))

    def _climb_windows(self, start: Setting, most_windows: int) -> None:
        backlogs = {start[:2]: self._climb_backlogs(start)}
        while len(backlogs) < most_windows:
            best = self._best_interpolated()[:2]
            untried = [window for window in self._neighbours(best) if window not in backlogs]
            if not untried:
                return
            backlogs[untried[0]] = self._climb_backlogs(Setting(*untried[0], backlogs[best]))

    def _neighbours(self, window: _Window) -> list[_Window]:
        low, high = window
        lower, higher = low // 2, 2 * low + 1
        moves = [
            (higher, 2 * high + 1),
            (lower, high // 2),
            (lower, high),
            (higher, high),
            (low, 2 * high + 1),
            (low, high // 2),
            (lower, STANDARD_CW[1]),
        ]
        return [
            (low, high)
            for low, high in moves
            if low <= high and {low, high} <= {*_WINDOWS} and self._allows(low, high)
        ]

    def _climb_backlogs(self, start: Setting) -> int:
        best = start
        for factor in (2, 0.5):
            while True:
                backlog = max(factor * best.backlog_packets, self._least_backlog)
                step = best._replace(backlog_packets=int(min(backlog, self._most_backlog)))
                if self.score(step) <= self.score(best) + _LEAST_GAIN:
                    break
                best = step
            if best != start:
                break
        return best.backlog_packets

    def _best_interpolated(self) -> Setting:
        choices = self._interpolated(slice(None))
        scores = self.aim.score(np.array(list(choices.values())))
        return list(choices)[scores.argmax()]

    def _interpolated(self, samples: Flags | slice) -> dict[Setting, Floats]:
        """The totals of what was tried, and of backlogs between, on logarithmic scales."""
        tried = {key: self.aim.totals(counted, samples) for key, counted in self._tried.items()}
        between = {}
        for below, above in itertools.pairwise(sorted(tried)):
            if below[:2] == above[:2]:
                ends = below.backlog_packets, above.backlog_packets
                for backlog in np.geomspace(*ends, _STEPS_BETWEEN_TRIALS + 1).round():
                    share = np.log(backlog / ends[0]) / np.log(ends[1] / ends[0])
                    totals = tried[below] ** (1 - share) * tried[above] ** share
                    between[below._replace(backlog_packets=int(backlog))] = totals
        return between | tried


def _undominated(choices: dict[Setting, Floats]) -> dict[Setting, Floats]:
    """Those that are worth more than all with less delay, thinned so that few combine."""
    kept, most_worth = [], -1.0
    for setting, (worth, _, _) in sorted(choices.items(), key=lambda choice: choice[1][2]):
        if worth > most_worth:
            kept.append(setting)
            most_worth = worth
    step = -(-len(kept) // _CHOICES_PER_GROUP)
    return {setting: choices[setting] for setting in kept[::-step]}
