"""The largest multiple of a scenario's demand that a scheme carries within the delay bound."""

import contextlib
import functools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from gpqm.arrays import Flags, Floats
from gpqm.control.ground.station import fly_in_the_loop
from gpqm.control.plans import make_plan, replan
from gpqm.engines.batch import all_cores, run_seeds
from gpqm.engines.job import MAX_SEED, EngineName, Mode
from gpqm.engines.limits import check_size
from gpqm.engines.protocol import Pool
from gpqm.engines.registry import ENGINES, engine_for
from gpqm.engines.result import DELIVERED_SHARE, RunResult, excess
from gpqm.engines.result_file import result_of
from gpqm.errors import InputError
from gpqm.models.intervals import jackknife
from gpqm.plan.plan import Plan
from gpqm.planning.ceiling import ceiling_load
from gpqm.planning.power import rules
from gpqm.planning.queues.backlog import untuned
from gpqm.planning.queues.tuning import at_nearby_load
from gpqm.planning.schemes import Scheme, parse_scheme
from gpqm.progress import doing
from gpqm.running.single import simulate
from gpqm.scenario.keys.settings import Traffic
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.defaults import SEED

# Loads are tried on a ladder of this step. Between its two last rungs, the answer is interpolated.
_STEP = 1.03
_RUNGS_PER_TUNING = 6
# A good scheme's capacity is about 0.8 of the ceiling, and the search starts two rungs above that.
# The queues that are tuned for this first load can be reused only for lighter loads. An overloaded
# first run also helps, because its packet loss shows how far the load must fall.
_FIRST_SHARE_OF_CEILING = 0.8 * _STEP**2
# Some seconds are busier than others, so the load must fall by more than the share that is lost.
_LOAD_PER_LOSS = 1.8
# A mean delay of up to 1.1 times its bound may be due to chance. The ladder compares logarithms.
_NARROW_MISS = math.log(1.1)
_LEAST_SHARE_OF_CEILING, _MOST_SHARE_OF_CEILING = 0.002, 4


@dataclass(frozen=True)
class Capacity:
    """`load`, its 95% interval from `low` to `high`, and `ceiling` are multiples of the demand.

    `limited_by` is "loss" or "delay". The interval is NaN with one run.
    """

    load: float
    low: float
    high: float
    ceiling: float
    demand_mbps: float
    limited_by: str
    mode: Mode
    runs: int
    duration_s: int


def capacity(
    scenario: Scenario,
    scheme: str | Scheme = "gpqm",
    *,
    runs: int = 5,
    seed: int = SEED,
    engine: EngineName = "frame",
    jobs: int | None = None,
) -> Capacity:
    """The load at which 98.5% is delivered, at a mean delay under `max_delay_ms`.

    The scheme plans for each load, with the power that it takes for the scenario's own demand.
    Under shadowing, the share `planner.confidence` of the runs must each keep that promise.
    With classes, the promise is that all keep their bounds, and the load multiplies all but TCP.
    """
    return search_capacity(scenario, scheme, runs, seed, engine, jobs, LoadRuns())


@doing("searching for the capacity")
def search_capacity(
    scenario: Scenario,
    scheme: str | Scheme,
    runs: int,
    seed: int,
    engine: EngineName,
    jobs: int | None,
    source: "LoadRuns",
) -> Capacity:
    if scenario.settings.planner.traffic == "tcp" or {c.source for c in scenario.classes} == {
        "tcp"
    }:
        raise InputError(scenario.name, "TCP has no demand to multiply: use poisson or onoff")
    if runs < 1 or not 1 <= seed <= MAX_SEED:
        raise InputError("capacity", f"it needs 1 run or more, and a seed from 1 to {MAX_SEED}")
    check_size(scenario.name, len(scenario.times_s), scenario.faps)
    scheme = parse_scheme(scheme) if isinstance(scheme, str) else scheme
    plan = make_plan(scenario, _for_the_power(scenario, scheme))
    if not (demand_mbps := float(plan.two_way_mbps[plan.window].sum(axis=1).mean())):
        raise InputError(scenario.name, "it has no demand to multiply")
    chosen, ceiling = engine_for(plan, engine, False), ceiling_load(scenario, plan, DELIVERED_SHARE)
    ladder = _Ladder(scenario, scheme, plan, ceiling, source)
    workers = jobs or all_cores()
    with contextlib.ExitStack() as stack:
        pools = {m: stack.enter_context(ENGINES[m].pool(workers)) for m in ("frame", chosen.mode)}
        rung = ladder.first
        # One quick run at each load finds the neighbourhood, where the engine can fly the plan.
        with contextlib.suppress(InputError):
            ENGINES["frame"].check(plan)
            one = Runs(pools["frame"], workers, "frame", 1, seed)
            rung = ladder.nearest(one, ladder.last_carried(one, ladder.estimate(one)))
        # The frame engine needs no warm-up, because the single runs above have compiled it.
        if chosen.mode != "frame":
            chosen.warm_up(pools[chosen.mode], [plan])
        every = Runs(pools[chosen.mode], workers, chosen.mode, runs, seed)
        rung = ladder.last_carried(every, rung)
        found = jackknife(lambda kept: float(ladder.crossings(every, rung, kept).min()), runs)
        limited_by = ("loss", "delay")[ladder.crossings(every, rung, every.everyone).argmin()]
    return Capacity(
        found.value,
        found.low,
        found.high,
        ceiling,
        demand_mbps,
        limited_by,
        chosen.mode,
        runs,
        plan.simulation.duration_s,
    )


def _for_the_power(scenario: Scenario, scheme: Scheme) -> Scheme:
    """The plan for the demand itself only fixes the power and the relays, so it needs no tuning."""
    is_judged = "confidence" in scenario.settings.planner.model_fields_set
    if (
        is_judged
        or not scheme.queue.is_tuned
        or not scenario.settings.control.foresight
        or scheme.controller
    ):
        return scheme
    return replace(scheme, queue=replace(scheme.queue, size=untuned))


@dataclass(frozen=True)
class Runs:
    pool: Pool
    workers: int
    mode: Mode
    count: int
    seed: int

    @property
    def everyone(self) -> Flags:
        """The mask that keeps all of these runs, where the jackknife would leave one out."""
        return np.ones(self.count, bool)


class LoadRuns:
    """Does the runs at each load that a search tries. A campaign's subclass also stores them."""

    def results(
        self, load: float, plan_it: Callable[[], Plan], traffic: Traffic, runs: Runs, numbers: range
    ) -> list[RunResult]:
        plan = plan_it()
        if runs.mode == "frame" and not plan.control:
            # Starting a worker process takes longer than a few runs of the frame engine. Threads
            # can use all cores instead, because the engine's compiled loop releases the GIL.
            fly = functools.partial(simulate, plan, traffic, seed=runs.seed, engine="frame")
            with ThreadPoolExecutor(runs.workers) as threads:
                return [*threads.map(fly, numbers)]
        if not (plan.control and plan.control.recipe is None):
            return run_seeds(runs.pool, plan, traffic, numbers, runs.seed, runs.mode)
        # A worker cannot be sent Python functions, so a loop of those is flown from here.
        with ENGINES[runs.mode].starter() as start:
            return [result_of(fly_in_the_loop(plan, start, traffic, n, runs.seed)) for n in numbers]


class _Ladder:
    """Rung k is the load _STEP^k. Each is planned and simulated once, when it is first needed."""

    def __init__(
        self, scenario: Scenario, scheme: Scheme, plan: Plan, ceiling: float, source: LoadRuns
    ) -> None:
        self._scenario, self._scheme, self._source = scenario, scheme, source
        self._lowest = self.rung_of(_LEAST_SHARE_OF_CEILING * ceiling)
        self._highest = self.rung_of(_MOST_SHARE_OF_CEILING * ceiling)
        self.first = self.rung_of(_FIRST_SHARE_OF_CEILING * ceiling)
        self._at_the_demand, self._plans = plan, dict[int, Plan]()
        planner, is_placed_by_load = scenario.settings.planner, scheme.placement.power is rules.own
        self._shares_tunings = scheme.queue.is_tuned and not (
            is_placed_by_load
            or scheme.has_user_code
            or plan.control
            or plan.classes
            or plan.direction == "downlink"
            or planner.loss_target
            or isinstance(planner.delay_target_ms, list)
        )
        self._results: dict[tuple[Mode, int], list[RunResult]] = {}

    @staticmethod
    def rung_of(load: float) -> int:
        return round(float(np.log(load) / np.log(_STEP)))

    def estimate(self, runs: Runs) -> int:
        """Estimate the capacity's rung from the packet loss at up to two loads.

        The second load stays among the rungs that reuse the first load's tuned queues, so that a
        guess which is far too low does not cost another tuning.
        """
        near = max(self._guess(runs, self.first), self.first - _RUNGS_PER_TUNING + 1)
        return self._guess(runs, near)

    def _guess(self, runs: Runs, rung: int) -> int:
        """Guess the capacity's rung from the loss at this one."""
        self._log_excess(runs, rung, runs.everyone)
        over = self._results[runs.mode, rung][0].loss_ratio - (1 - DELIVERED_SHARE)
        guess = rung + math.floor(_LOAD_PER_LOSS * np.log1p(-over) / np.log(_STEP))
        return max(guess, self._lowest) if over > 0 else rung

    def last_carried(self, runs: Runs, start: int) -> int:
        """Find a rung whose load keeps the loss and delay bounds, while the next rung's does not.

        The search moves away from `start` by 1, 1, 2, 4 and more rungs until it has passed the
        capacity, and then bisects. On its way up it stops at the first load, which is already
        tuned, because a higher one needs its queues tuned again.
        """
        is_within = functools.partial(self._is_within_capacity, runs)
        low = high = start
        while is_within(high) and high < self._highest:
            low, high = high, high + max(high - start, 1)
            if low < self.first < high:
                high = self.first
        while not is_within(low) and low >= self._lowest:
            low, high = low - max(start - low, 1), low
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if is_within(middle) else (low, middle)
        return low

    def _is_within_capacity(self, runs: Runs, rung: int) -> bool:
        """Return whether this rung's load counts as being below the capacity.

        It does if its runs keep the bounds on the loss and on the mean delay. It also does if they
        exceed only the delay bound, by under 10%, and the next higher load keeps both bounds.
        A queue that is sized for the delay bound can exceed it by chance at any load. If that ended
        the search, the capacity would depend on where the search began.
        """
        loss, delay = self._log_excess(runs, rung, runs.everyone)
        if loss < 0 <= delay < _NARROW_MISS:
            loss, delay = self._log_excess(runs, rung + 1, runs.everyone)
        return bool(loss < 0 and delay < 0)

    def nearest(self, runs: Runs, rung: int) -> int:
        """Return `rung` or `rung + 1`, whichever has its load nearer to the interpolated capacity.

        The search with all seeds starts there, since it is the likelier to need that rung's runs.
        """
        load = self.crossings(runs, rung, runs.everyone).min()
        return rung + bool(load > _STEP ** (rung + 0.5))

    def crossings(self, runs: Runs, rung: int, kept: Flags) -> Floats:
        """The loads at which the loss and the delay reach their bounds, near this rung."""
        fails = self._log_excess(runs, rung, runs.everyone) >= 0
        if fails.any():  # Even the lowest load that was tried breaks a bound.
            return np.where(fails, 0.0, np.inf)
        below, above = (self._log_excess(runs, each, kept) for each in (rung, rung + 1))
        share = np.clip(-below / np.maximum(above - below, 1e-9), -1, 2)
        return np.asarray(_STEP ** (rung + share))

    def _log_excess(self, runs: Runs, rung: int, kept: Flags) -> Floats:
        """The logarithms of the loss and of the delay over their bounds."""
        planner = self._scenario.settings.planner
        done = self._results.setdefault((runs.mode, rung), [])
        if missing := range(len(done) + 1, runs.count + 1):
            asked = _STEP**rung, lambda: self._plan(rung), planner.traffic, runs, missing
            with doing(f"trying {_STEP**rung:.2f} times the demand"):
                done += (each.totals_only() for each in self._source.results(*asked))
        results = [*compress(done[: runs.count], kept)]
        groups = [[each] for each in results] if self._scenario.site.shadowing_db else [results]
        over = np.log(np.clip([excess(each, planner.max_delay_ms) for each in groups], 1e-3, 1e9)).T
        worst = np.quantile(over.max(axis=0), planner.confidence)
        by_bound = np.quantile(over, planner.confidence, axis=1)
        return np.asarray(by_bound + worst - by_bound.max())

    def _plan(self, rung: int) -> Plan:
        """Tuning takes most of a search's time, so neighbouring rungs adapt one rung's tuning.

        The tuned rung is the highest load of its group. At a lighter load all settings deliver
        everything, so the tuner can miss that RTS/CTS helps. The capacity would then come out up
        to a tenth too low.
        """
        tuned = rung + (self.first - rung) % _RUNGS_PER_TUNING
        if rung in self._plans:
            return self._plans[rung]
        if self._shares_tunings and rung != tuned:
            planner = self._scenario.settings.planner
            plan = at_nearby_load(self._plan(tuned), _STEP ** (rung - tuned), planner)
        else:
            plan = replan(self._scenario.scaled(_STEP**rung), self._scheme, self._at_the_demand)
        return self._plans.setdefault(rung, plan)
