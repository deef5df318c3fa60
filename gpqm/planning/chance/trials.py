"""Fly a plan under many draws of its shadowing, within a bounded time."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from gpqm.engines.registry import ENGINES
from gpqm.engines.result import RunResult
from gpqm.plan.analysis.prediction import modelled
from gpqm.plan.plan import Plan
from gpqm.planning.chance.draws import Draw, representative_draws
from gpqm.planning.queues.trials import FIRST_TRIAL_RUN, TRIAL_SEED
from gpqm.scenario.keys.settings import Traffic
from ns3_scenarios.defaults import LEARNING_RATE_CONTROLS

# The margin is chosen on one set of runs and the chance is stated from another, so that the stated
# chance gains nothing from the choice. No campaign has so many runs.
PLANNING_RUNS, PREDICTING_RUNS = 3 * FIRST_TRIAL_RUN, 2 * FIRST_TRIAL_RUN
_FEWEST_DRAWS, _MOST_DRAWS = 32, 80
_BUDGET_S = 1.6  # The engine's own estimate counts against this, so no machine's speed has a say.
# A flight is sped up to no less than this, since queues need time to fill and rates to be learnt.
_SHORTEST_S = {"poisson": 4, "onoff": 10, "tcp": 4, "classes": 6}
_LEARNERS_SHORTEST_S, _WARMUP_S, _SLOW_WARMUP_S = 10, 1, 4
# Once this many draws in a row have passed, the milder draws are taken to pass too.
_CONVINCING_PASSES = 10

Fly = Callable[[Plan, Traffic, int, int], RunResult]


@dataclass(frozen=True)
class Trials:
    """`plan` is the flight, perhaps sped up, and `draws` are its runs with the worst first."""

    plan: Plan
    traffic: Traffic
    draws: list[Draw]
    fly: Fly = ENGINES["frame"].simulate

    def results(self) -> Iterator[RunResult]:
        return (self.fly(self.plan, self.traffic, draw.run, TRIAL_SEED) for draw in self.draws)

    def reach(self, confidence: float) -> bool:
        """Whether a share of at least `confidence` of the trials keeps the promise.

        The trials stop once too many have failed, or enough have passed in a row.
        """
        allowed, passes = math.floor((1 - confidence) * len(self.draws) + 1e-9), 0
        for result in self.results():
            is_kept = result.keeps_promise(self.plan.max_delay_ms)
            allowed, passes = allowed - (not is_kept), is_kept * (passes + 1)
            if allowed < 0 or passes == _CONVINCING_PASSES:
                break
        return allowed >= 0


def shadowed_trials(plan: Plan, traffic: Traffic, first_run: int, confidence: float = 0) -> Trials:
    """Prepare trials under shadowing, each with one draw for the whole flight.

    There are enough draws to resolve `confidence`, and a long flight is sped up to fit the time
    budget.
    """
    fewest = max(_FEWEST_DRAWS, math.ceil(1 / (1 - confidence)))
    flight_s, duration_s = plan.simulated_s(traffic), plan.simulation.duration_s
    cpu_s = ENGINES["frame"].cost(plan, modelled(plan), traffic).cpu_s
    if fewest * cpu_s > _BUDGET_S:
        learns = plan.radio.rate_control in LEARNING_RATE_CONTROLS
        is_slow = learns or plan.has_tcp(traffic) or "CoDel" in plan.discipline
        shortest_s = max(_SHORTEST_S[traffic], learns * _LEARNERS_SHORTEST_S)
        measured_s = min(max(int(flight_s * _BUDGET_S / fewest / cpu_s), shortest_s), duration_s)
        plan = sped_up(plan, measured_s, _SLOW_WARMUP_S if is_slow else _WARMUP_S)
    count = max(fewest, min(int(_BUDGET_S / cpu_s), _MOST_DRAWS))
    return Trials(plan, traffic, representative_draws(plan, count, first_run))


def sped_up(plan: Plan, measured_s: int, most_warmup_s: int) -> Plan:
    """The same flight in a window of this length, after a short warm-up."""
    simulation = plan.simulation
    warmup_s, factor = min(simulation.warmup_s, most_warmup_s), simulation.duration_s / measured_s
    # Several snapshots a second keep the tracks' bends, and the power and queues that go with them.
    per_s = min(math.ceil(factor), 5)
    own_s = np.arange(per_s * (warmup_s + measured_s) + 1) / per_s
    real_s = simulation.warmup_s + (own_s - warmup_s) * np.where(own_s > warmup_s, factor, 1)
    failures = (
        each.model_copy(update={"at_s": float(np.interp(each.at_s, real_s, own_s))})
        for each in plan.failures
    )
    return replace(
        plan.sampled(real_s),
        times_s=own_s,
        failures=tuple(failures),
        simulation=simulation.model_copy(update={"warmup_s": warmup_s, "duration_s": measured_s}),
    )
