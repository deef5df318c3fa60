"""Choose a flight's contention windows and backlogs by trials, with or without relays."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gpqm.arrays import Flags, Floats, Ints, hold_peaks
from gpqm.plan.plan import Plan
from gpqm.planning.queues.aim import Aim, delay_target_s
from gpqm.planning.queues.search import Search, Setting
from gpqm.planning.queues.trials import Apply, Counted, Trials
from gpqm.scenario.scenario import Scenario

_LEVELS = 3
_LEAST_HOLD_S = 5
_WORTH_CHANGING = 0.002  # of the throughput
_LARGEST_FOR_LOSS = 4096
_BISECTIONS = 8
# Another draw's delay differs by about this much.
_SAFE_SHARE_OF_TARGET = 0.98
_SHRINKINGS = 3


@dataclass(frozen=True)
class Tuning:
    """Arrays of shape (snapshots, FAPs). `missed` marks where the aim is not met."""

    cw_min: Ints
    cw_max: Ints
    packets: Ints
    missed: Flags


def tune(
    scenario: Scenario, unsized: Plan, busy: Floats, start: Setting, apply: Apply, may_change: bool
) -> Tuning:
    """`unsized` is planned for the scenario, margin included, but for its queues."""
    planner, channels = scenario.settings.planner, unsized.network.channels
    trials = Trials(unsized, busy, planner.traffic, apply)
    search = Search(scenario, channels, trials, start)
    constant = search.best_constant()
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
    target_s = delay_target_s(aim.planner)
    for shrinking in range(_SHRINKINGS + 1):
        counted = trials.fly(tuning.cw_min, tuning.cw_max, tuning.packets)
        received = counted.received_packets.sum()
        excess = counted.delay_sum_s.sum() / max(received, 1) / (_SAFE_SHARE_OF_TARGET * target_s)
        if excess <= 1 or shrinking == _SHRINKINGS:
            break
        # The delay grows about as the backlog's square root, since only busy seconds fill it.
        longest = tuning.packets.max() * np.clip(0.97 / excess**2, 0.5, 1)
        tuning = replace(tuning, packets=np.minimum(tuning.packets, max(int(longest), 1)))
    missed = np.full(tuning.missed.shape, aim.is_missed(aim.totals(counted)))
    return replace(tuning, missed=missed)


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
