"""The largest multiple of a scenario's demand that a scheme carries within the delay bound."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gpqm.arrays import Flags, Floats
from gpqm.control.ground.station import fly_in_the_loop
from gpqm.control.plans import make_plan, replan
from gpqm.engines.batch import all_cores, run_seeds
from gpqm.engines.job import MAX_SEED, EngineName, Mode
from gpqm.engines.limits import check_size
from gpqm.engines.protocol import Pool
from gpqm.engines.registry import ENGINES, engine_for
from gpqm.engines.result import DELIVERED_SHARE, RunResult, summed
from gpqm.engines.result_file import result_of
from gpqm.errors import InputError
from gpqm.models.intervals import jackknife
from gpqm.plan.plan import Plan
from gpqm.planning.ceiling import ceiling_load
from gpqm.planning.schemes import Scheme
from gpqm.scenario.keys.settings import Traffic
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.defaults import SEED

# Loads are tried on a ladder of this step. Between its two last rungs, the answer is interpolated.
_STEP = 1.03
_FIRST_STRIDE, _FIRST_SHARE_OF_CEILING = 4, 0.8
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

    The scheme plans anew for each load, with the power that it takes for the scenario's own demand.
    Under shadowing, the share `planner.confidence` of the runs must each keep that promise.
    """
    return search_capacity(scenario, scheme, runs, seed, engine, jobs, LoadRuns())


def search_capacity(
    scenario: Scenario,
    scheme: str | Scheme,
    runs: int,
    seed: int,
    engine: EngineName,
    jobs: int | None,
    source: "LoadRuns",
) -> Capacity:
    if scenario.settings.planner.traffic == "tcp":
        raise InputError(scenario.name, "TCP has no demand to multiply: use poisson or onoff")
    if runs < 1 or not 1 <= seed <= MAX_SEED:
        raise InputError("capacity", f"it needs 1 run or more, and a seed from 1 to {MAX_SEED}")
    check_size(scenario.name, len(scenario.times_s), scenario.faps)
    plan = make_plan(scenario, scheme)
    if not (demand_mbps := float(plan.two_way_mbps[plan.window].sum(axis=1).mean())):
        raise InputError(scenario.name, "it has no demand to multiply")
    chosen, ceiling = engine_for(plan, engine, False), ceiling_load(scenario, plan, DELIVERED_SHARE)
    ladder = _Ladder(scenario, scheme, plan, ceiling, source)
    with contextlib.ExitStack() as stack:
        pools = {
            m: stack.enter_context(ENGINES[m].pool(jobs or all_cores()))
            for m in ("frame", chosen.mode)
        }
        rung = ladder.rung_of(_FIRST_SHARE_OF_CEILING * ceiling)
        # One quick run at each load finds the neighbourhood, where the engine can fly the plan.
        with contextlib.suppress(InputError):
            ENGINES["frame"].check(plan)
            rung = ladder.last_carried(Runs(pools["frame"], "frame", 1, seed), rung, _FIRST_STRIDE)
        chosen.warm_up(pools[chosen.mode], [plan])
        every = Runs(pools[chosen.mode], chosen.mode, runs, seed)
        rung = ladder.last_carried(every, rung, 1)
        found = jackknife(lambda kept: float(ladder.crossings(every, rung, kept).min()), runs)
        limited_by = ("loss", "delay")[ladder.crossings(every, rung, np.ones(runs, bool)).argmin()]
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


@dataclass(frozen=True)
class Runs:
    pool: Pool
    mode: Mode
    count: int
    seed: int


class LoadRuns:
    """Does the runs at each load that a search tries. A campaign's subclass also stores them."""

    def results(
        self, load: float, plan_it: Callable[[], Plan], traffic: Traffic, runs: Runs, numbers: range
    ) -> list[RunResult]:
        plan = plan_it()
        if not (plan.control and plan.control.recipe is None):
            return run_seeds(runs.pool, plan, traffic, numbers, runs.seed, runs.mode)
        # A worker cannot be sent Python functions, so a loop of those is flown from here.
        with ENGINES[runs.mode].starter() as start:
            return [result_of(fly_in_the_loop(plan, start, traffic, n, runs.seed)) for n in numbers]


class _Ladder:
    """Rung k is the load _STEP^k. Each is planned and simulated once, when it is first needed."""

    def __init__(
        self, scenario: Scenario, scheme: str | Scheme, plan: Plan, ceiling: float, source: LoadRuns
    ) -> None:
        self._scenario, self._scheme, self._source = scenario, scheme, source
        self._lowest = self.rung_of(_LEAST_SHARE_OF_CEILING * ceiling)
        self._highest = self.rung_of(_MOST_SHARE_OF_CEILING * ceiling)
        self._plans = {0: plan}
        self._totals: dict[tuple[Mode, int], list[Floats]] = {}

    @staticmethod
    def rung_of(load: float) -> int:
        return round(float(np.log(load) / np.log(_STEP)))

    def last_carried(self, runs: Runs, start: int, stride: int) -> int:
        """A rung that is carried while the next is not. Strides double, and then are halved."""

        def carries(rung: int) -> bool:
            return bool((self._log_excess(runs, rung, np.ones(runs.count, bool)) < 0).all())

        low = high = start
        while carries(high) and high < self._highest:
            low, high, stride = high, high + stride, 2 * stride
        while not carries(low) and low >= self._lowest:
            low, high, stride = low - stride, low, 2 * stride
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if carries(middle) else (low, middle)
        return low

    def crossings(self, runs: Runs, rung: int, kept: Flags) -> Floats:
        """The loads at which the loss and the delay reach their bounds, near this rung."""
        everyone = np.ones(runs.count, bool)
        if (
            fails := self._log_excess(runs, rung, everyone) >= 0
        ).any():  # at any load that was tried
            return np.where(fails, 0.0, np.inf)
        below, above = (self._log_excess(runs, each, kept) for each in (rung, rung + 1))
        share = np.clip(-below / np.maximum(above - below, 1e-9), -1, 2)
        return np.asarray(_STEP ** (rung + share))

    def _log_excess(self, runs: Runs, rung: int, kept: Flags) -> Floats:
        """The logarithms of the loss and of the mean delay over their bounds."""
        planner = self._scenario.settings.planner
        done = self._totals.setdefault((runs.mode, rung), [])
        if missing := range(len(done) + 1, runs.count + 1):
            asked = _STEP**rung, lambda: self._plan(rung), planner.traffic, runs, missing
            done += map(_totals, self._source.results(*asked))
        totals = np.array(done[: runs.count])[kept]
        is_shadowed = bool(self._scenario.site.shadowing_db)
        offered, received, delay_sum_ms = (
            totals if is_shadowed else totals.sum(0, keepdims=True)
        ).T
        loss = (offered - received) / np.maximum(offered, 1) / (1 - DELIVERED_SHARE)
        delay = delay_sum_ms / np.maximum(received, 1) / planner.max_delay_ms
        excess = np.log(np.maximum([loss, delay], 1e-3))
        worst = np.quantile(excess.max(axis=0), planner.confidence)
        by_bound = np.quantile(excess, planner.confidence, axis=1)
        return np.asarray(by_bound + worst - by_bound.max())

    def _plan(self, rung: int) -> Plan:
        if rung not in self._plans:
            loaded = self._scenario.scaled(_STEP**rung)
            self._plans[rung] = replan(loaded, self._scheme, self._plans[0])
        return self._plans[rung]


def _totals(result: RunResult) -> Floats:
    total = summed(result.counts)
    return np.array(
        [total["offered_packets"], total["received_packets"], total["delay_sum_ns"] / 1e6]
    )
