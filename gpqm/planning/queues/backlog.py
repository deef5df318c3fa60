"""The queue policies `tuned` and `airtime`: a backlog and contention windows, found by trials."""

from dataclasses import replace

import numpy as np

from gpqm.arrays import Flags, Floats
from gpqm.engines.limits import MAX_SIMULATED_FAPS
from gpqm.planning.airtime_load import placed_airtime
from gpqm.planning.placement.protocol import Placement
from gpqm.planning.power import hold_peaks
from gpqm.planning.queues.downlink import size_downlink
from gpqm.planning.queues.protocol import Queues
from gpqm.planning.queues.search import Search, Setting, first_guess
from gpqm.planning.queues.trials import Trials
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.defaults import BACKLOG

_LEVELS = 3
_LEAST_HOLD_S = 5
_WORTH_CHANGING = 0.002  # of the throughput
_LOSS_BACKLOGS = (1, 4096)
_BISECTIONS = 8


def tuned(scenario: Scenario, placement: Placement) -> Queues:
    """The best setting that holds for the whole flight."""
    return _size(scenario, placement, may_change=False)


def airtime(scenario: Scenario, placement: Placement) -> Queues:
    """A setting for each level of the channel's load, if that beats the best constant one."""
    return _size(scenario, placement, may_change=True)


def _size(scenario: Scenario, placement: Placement, may_change: bool) -> Queues:
    planner = scenario.settings.planner
    if scenario.settings.network.direction == "downlink":
        return size_downlink(scenario, placement)
    if scenario.faps > MAX_SIMULATED_FAPS:
        return _queues(scenario, np.array(first_guess(scenario)), missed=False)
    planned = replace(scenario, demand_mbps=scenario.demand_mbps * (1 + planner.capacity_margin))
    trials = Trials(planned, placement)
    search = Search(planned, trials)
    constant = search.best_constant()
    if planner.loss_target is not None:
        backlogs, missed = _backlogs_for_loss(trials, constant, np.array(planner.loss_target))
        queues = _queues(scenario, np.array(constant), missed)
        return replace(queues, packets=np.broadcast_to(backlogs, queues.packets.shape))
    if may_change:
        by_snapshot = _by_level(scenario, placement, trials, search)
        if _pays(by_snapshot[trials.snapshots], constant, trials, search):
            return _queues(scenario, by_snapshot, missed=False)
    return _queues(scenario, np.array(constant), search.aim.is_missed(search.totals(constant)))


def _queues(scenario: Scenario, settings: Floats, missed: Flags | bool) -> Queues:
    """From one Setting, or a row of one for each snapshot."""
    shape = scenario.demand_mbps.shape
    cw_min, cw_max, packets = (
        np.broadcast_to(each[..., None], shape) for each in settings.T.reshape(3, -1)
    )
    overloaded = np.broadcast_to(missed, shape)
    return Queues(packets, BACKLOG, cw_min=cw_min, cw_max=cw_max, overloaded=overloaded)


def _by_level(scenario: Scenario, placement: Placement, trials: Trials, search: Search) -> Floats:
    """Each snapshot's Setting. It goes by the busiest of a few seconds, so it seldom changes."""
    period_s = scenario.settings.planner.update_period_s
    busy = hold_peaks(placed_airtime(scenario, placement), -(-_LEAST_HOLD_S // period_s) * period_s)
    sampled = busy[trials.snapshots]
    level = np.digitize(busy, np.linspace(sampled.min(), sampled.max(), _LEVELS + 1)[1:-1])
    seen = np.unique(level[trials.snapshots])
    settings = search.best_by_group([level[trials.snapshots] == each for each in seen])
    return np.asarray(np.array(settings)[np.abs(level[:, None] - seen).argmin(axis=1)])


def _pays(by_sample: Floats, constant: Setting, trials: Trials, search: Search) -> bool:
    """Judged on a fresh draw, since the best of many combinations is partly luck."""
    if (by_sample == by_sample[0]).all():
        return False
    cw_min, cw_max, backlog = by_sample.T[..., None]
    changing = search.aim.totals(trials.run(cw_min, cw_max, backlog, draw=1))
    steady = search.aim.totals(trials.run(*constant, draw=1))
    scores = search.aim.score(np.array([changing, steady]), with_margin=False)
    return scores[0] > scores[1] + _WORTH_CHANGING and not search.aim.is_missed(changing)


def _backlogs_for_loss(trials: Trials, best: Setting, target: Floats) -> tuple[Floats, Flags]:
    """Each FAP's smallest backlog that meets its target, and whether even the largest does not."""
    low, high = (np.array(float(end)) for end in _LOSS_BACKLOGS)
    for _ in range(_BISECTIONS):
        middle = np.sqrt(low * high)
        counted = trials.run(best.cw_min, best.cw_max, np.ceil(middle))
        meets = counted.received_packets.sum(axis=0) >= (1 - target) * counted.offered_packets.sum(
            axis=0
        )
        low, high = np.where(meets, low, middle), np.where(meets, middle, high)
    missed = high == _LOSS_BACKLOGS[1]
    return np.where(missed, best.backlog_packets, np.ceil(high)), missed
