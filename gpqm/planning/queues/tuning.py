"""Choose a flight's contention windows and backlogs by trials, with or without relays."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gpqm.arrays import Flags, Floats, Ints, hold_peaks
from gpqm.plan.failures import with_failures
from gpqm.plan.plan import Plan
from gpqm.planning.queues.aim import Aim, delay_target_s
from gpqm.planning.queues.search import Search, Setting
from gpqm.planning.queues.trials import Apply, Counted, Trials, fly_as_planned
from gpqm.scenario.keys.settings import MAX_QUEUE_PACKETS, PlannerSettings
from gpqm.scenario.scenario import Scenario

_SCOUTED_ONE_IN, _FEWEST_SCOUTED = 4, 4
_SCOUTED_SHARE = 0.5  # Only the busier seconds tell the settings apart.
_SCOUTED_WINDOWS, _SETTLED_WINDOWS, _MOST_WINDOWS = 9, 3, 16
_LIGHT_SHARE = 0.25
_WORTH_MORE_TRIALS = 0.005  # This is a share of the packets that is lost.
_LEVELS = 3
_LEAST_HOLD_S = 5
_WORTH_CHANGING = 0.002  # of the throughput
_LARGEST_FOR_LOSS = 4096
_BISECTIONS = 8
# Another draw's delay differs by about this much.
_SAFE_SHARE_OF_TARGET = 0.98
_SHRINKINGS = 3
# Near the capacity, 1% more load takes about this many percent off the best backlog.
_BACKLOG_PER_LOAD, _LEAST_GUESSED_FACTOR = 6, 0.94
_SCALINGS, _ON_TARGET, _MOST_LOG_STEP = 2, 0.025, 1.5


@dataclass(frozen=True)
class Tuning:
    """Arrays of shape (snapshots, FAPs). `missed` marks where the aim is not met."""

    cw_min: Ints
    cw_max: Ints
    packets: Ints
    missed: Flags


class Tuner:
    """Scouts all windows on a few samples at once, and can then settle the best on all samples.

    `unsized` is planned for the scenario, margin included, but for its queues.
    """

    def __init__(
        self, scenario: Scenario, unsized: Plan, busy: Floats, start: Setting, apply: Apply
    ) -> None:
        self._scenario, self._busy, self._channels = scenario, busy, unsized.network.channels
        given = unsized, busy, scenario.settings.planner.traffic, apply
        self._trials = Trials(*given)
        few = len(self._trials.snapshots) // _SCOUTED_ONE_IN
        self._has_scouted = few >= _FEWEST_SCOUTED
        scouted = Trials(*given, few, _SCOUTED_SHARE) if self._has_scouted else self._trials
        self._scout = Search(scenario, self._channels, scouted, start, _SCOUTED_WINDOWS)
        self.best = self._scout.best_constant()
        self.score = self._scout.score(self.best)

    def settled(self, may_change: bool) -> Tuning:
        """Where the busiest samples lose next to nothing, only the backlog is worth settling."""
        search, constant = self._scout, self.best
        is_tight = (
            search.aim.planner.traffic == "tcp" or search.loss_ratio(constant) > _WORTH_MORE_TRIALS
        )
        if self._has_scouted:
            windows = _SETTLED_WINDOWS if is_tight else 1
            # The scout saw only the busy seconds, and far lighter ones want other windows.
            if may_change and is_tight and self._busy.min() < _LIGHT_SHARE * self._busy.max():
                windows = _MOST_WINDOWS
            search = Search(self._scenario, self._channels, self._trials, constant, windows)
            constant = search.best_constant()
        return _finished(
            self._scenario, self._busy, self._trials, search, constant, may_change and is_tight
        )


def _finished(
    scenario: Scenario,
    busy: Floats,
    trials: Trials,
    search: Search,
    constant: Setting,
    may_change: bool,
) -> Tuning:
    planner = scenario.settings.planner
    tuning = spread_setting(scenario, np.array(constant))
    if planner.loss_target is not None:
        return _for_losses(tuning, trials, constant, np.array(planner.loss_target))
    if isinstance(planner.delay_target_ms, list):
        return _for_delays(tuning, trials, constant, np.array(planner.delay_target_ms) / 1e3)
    if may_change:
        by_snapshot = _by_level(busy, planner.update_period_s, trials, search)
        if _pays(by_snapshot[trials.snapshots], constant, trials, search):
            tuning = spread_setting(scenario, by_snapshot)
    return _within_target(tuning, trials, search.aim) if search.aim.has_target else tuning


def spread_setting(scenario: Scenario, settings: Ints) -> Tuning:
    """From one Setting, or a row of one for each snapshot."""
    shape = scenario.demand_mbps.shape
    cw_min, cw_max, packets = (
        np.broadcast_to(each[:, None], shape) for each in settings.T.reshape(3, -1)
    )
    return Tuning(cw_min, cw_max, packets, np.zeros(shape, dtype=bool))


def _by_level(busy: Floats, period_s: int, trials: Trials, search: Search) -> Ints:
    """Each snapshot's Setting. It goes by the busiest of a few seconds, so it seldom changes."""
    busy = hold_peaks(busy, -(-_LEAST_HOLD_S // period_s) * period_s)
    sampled = busy[trials.snapshots]
    level = np.digitize(busy, np.linspace(sampled.min(), sampled.max(), _LEVELS + 1)[1:-1])
    seen = np.unique(level[trials.snapshots])
    settings = search.best_by_group([level[trials.snapshots] == each for each in seen])
    return np.asarray(np.array(settings)[np.abs(level[:, None] - seen).argmin(axis=1)])


def _pays(by_sample: Ints, constant: Setting, trials: Trials, search: Search) -> bool:
    """Judged on a fresh draw, since the best of many combinations is partly luck."""
    if (by_sample == by_sample[0]).all():
        return False
    cw_min, cw_max, backlog = by_sample.T[..., None]
    changing = search.aim.totals(trials.run(cw_min, cw_max, backlog, draw=1))
    steady = search.aim.totals(trials.run(*constant, draw=1))
    scores = search.aim.score(np.array([changing, steady]), with_margin=False)
    return scores[0] > scores[1] + _WORTH_CHANGING and not search.aim.is_missed(changing)


def _within_target(tuning: Tuning, trials: Trials, aim: Aim) -> Tuning:
    """A sample can miss the few seconds in which a long backlog fills; the flight shows them."""
    for shrinking in range(_SHRINKINGS + 1):
        counted = trials.fly(tuning.cw_min, tuning.cw_max, tuning.packets)
        if (excess := _excess(counted, aim.planner)) <= 1 or shrinking == _SHRINKINGS:
            break
        # The delay grows about as the backlog's square root, since only busy seconds fill it.
        longest = tuning.packets.max() * np.clip(0.97 / excess**2, 0.5, 1)
        tuning = replace(tuning, packets=np.minimum(tuning.packets, max(int(longest), 1)))
    missed = np.full(tuning.missed.shape, aim.is_missed(aim.totals(counted)))
    return replace(tuning, missed=missed)


def at_nearby_load(plan: Plan, factor: float, planner: PlannerSettings) -> Plan:
    """Adapt a tuned plan to a multiple of its demand, by scaling its backlogs to the delay target.

    The delay grows as some power of the backlog, which two trials show.
    """
    flows = plan.network.flows
    plan = replace(plan, network=plan.network.with_demand(factor * flows.demand_mbps))

    def scaled(log_scale: float) -> Plan:
        packets = np.ceil(np.exp(log_scale) * flows.queue_packets).clip(0, MAX_QUEUE_PACKETS)
        return plan.with_network(
            flows=replace(plan.network.flows, queue_packets=packets.astype(np.int64))
        )

    tried: list[tuple[float, float]] = []
    log_scale, power = -_BACKLOG_PER_LOAD * np.log(max(factor, _LEAST_GUESSED_FACTOR)), 0.5
    for _ in range(_SCALINGS):
        counted = fly_as_planned(with_failures(scaled(log_scale), ()).for_trials(), planner.traffic)
        log_excess = np.log(_excess(counted, planner)) + _ON_TARGET
        # A backlog that grows without need would fill only now and then, which a trial can miss.
        if abs(log_excess) < _ON_TARGET or (
            log_excess < 0 and counted.loss_ratio < _WORTH_MORE_TRIALS
        ):
            break
        for before, its_excess in tried[-1:]:
            power = np.clip((log_excess - its_excess) / (log_scale - before), 0.2, 1)
        tried.append((log_scale, log_excess))
        log_scale -= np.clip(log_excess / power, -_MOST_LOG_STEP, _MOST_LOG_STEP)
    return scaled(log_scale)


def _excess(counted: Counted, planner: PlannerSettings) -> float:
    """Return a trial's delay as a multiple of the longest that is safely within the target."""
    delay_s = counted.delay_sum_s.sum() / max(counted.received_packets.sum(), 1)
    return float(max(delay_s, 1e-9) / (_SAFE_SHARE_OF_TARGET * delay_target_s(planner)))


def _for_losses(tuning: Tuning, trials: Trials, best: Setting, target: Floats) -> Tuning:
    """Each FAP's smallest backlog that meets its target from end to end, if any does."""

    def is_enough(by_fap: Counted) -> Flags:
        return np.asarray(
            (by_fap.received_packets >= (1 - target) * by_fap.offered_packets).all(axis=0)
        )

    _, enough = _bisect(tuning, trials, best, _LARGEST_FOR_LOSS, is_enough)
    missed = enough == _LARGEST_FOR_LOSS
    return _with_backlogs(tuning, np.where(missed, best.backlog_packets, np.ceil(enough)), missed)


def _for_delays(tuning: Tuning, trials: Trials, best: Setting, target_s: Floats) -> Tuning:
    """Each FAP's largest backlog, up to the best for all, that meets its target from end to end."""

    def is_too_long(by_fap: Counted) -> Flags:
        most_s = _SAFE_SHARE_OF_TARGET * target_s * by_fap.received_packets
        return np.asarray((by_fap.delay_sum_s > most_s).any(axis=0))

    short, _ = _bisect(tuning, trials, best, best.backlog_packets + 1, is_too_long)
    return _with_backlogs(tuning, np.floor(short), short == 1)


def _bisect(
    tuning: Tuning,
    trials: Trials,
    best: Setting,
    largest: int,
    is_above: Callable[[Counted], Flags],
) -> tuple[Floats, Floats]:
    """For all FAPs at once: the backlogs just below and just above where `is_above` turns true.

    It is given counts of shape (directions, FAPs).
    """
    faps = tuning.packets.shape[1]
    low, high = np.ones(faps), np.full(faps, float(largest))
    for _ in range(_BISECTIONS):
        middle = np.sqrt(low * high)
        counted = trials.run(best.cw_min, best.cw_max, np.ceil(middle))
        above = is_above(
            Counted(*(each.sum(axis=0).reshape(-1, faps) for each in vars(counted).values()))
        )
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return low, high


def _with_backlogs(tuning: Tuning, packets: Floats, missed: Flags) -> Tuning:
    shape = tuning.packets.shape
    return replace(
        tuning,
        packets=np.broadcast_to(packets.astype(np.int64), shape),
        missed=np.broadcast_to(missed, shape),
    )
