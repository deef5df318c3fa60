"""Predict a plan's runs by trials in the frame engine, on random draws that no run uses."""

import math
from dataclasses import replace

import numpy as np

from gpqm.arrays import Floats
from gpqm.control.ground.station import fly_in_the_loop
from gpqm.engines.frame.discs import UnsupportedError, read_disc
from gpqm.engines.limits import check_plan_size
from gpqm.engines.registry import ENGINES
from gpqm.engines.result import RunResult
from gpqm.engines.result_file import result_of
from gpqm.errors import InputError
from gpqm.plan.analysis.prediction import Prediction, modelled
from gpqm.plan.plan import Plan
from gpqm.planning.queues.trials import FIRST_TRIAL_RUN, TRIAL_SEED
from gpqm.scenario.keys.settings import Traffic
from ns3_scenarios.defaults import LEARNING_RATE_CONTROLS, SCHEDULED

_FIRST_RUN = 2 * FIRST_TRIAL_RUN  # No queue was tuned on these runs either.
# One draw of the shadowing can move a run by 40% of its demand, and this many leave 5% of that.
_SHADOWING_DRAWS = 64
_DRAW_S, _LEARNERS_DRAW_S = 2, 10
_LEARNERS_MEASURED_S = 100  # What a rate control learns by chance lasts for seconds.
_LEAST_MEASURED_S = {"poisson": 2, "onoff": 400, "tcp": 2}
# These bound the time: a longer flight is sped up, and the loop is flown fewer times.
_MOST_FAP_SECONDS, _MOST_LOOP_SECONDS = 1500, 200
_MOST_WARMUP_S = 30
_COUNTERS = ("received_bytes", "received_packets", "offered_packets", "delay_sum_ns", "sent_frames")


def predict(plan: Plan, traffic: Traffic = "poisson") -> Prediction:
    """The mean of the plan's runs, with its rate control, shadowing and failures.

    The analytic model stands in before the measured window, and for a plan too large to simulate.
    """
    model = modelled(plan)
    try:
        check_plan_size(plan)
    except InputError:
        return model
    results, speed_up = _trials(_with_a_modelled_queue(plan), traffic)
    seconds = plan.simulation.warmup_s + speed_up * np.arange(results[0].raw["duration_s"] + 1)
    edges_s = np.clip([-np.inf, *plan.times_s[1:], np.inf], seconds[0], seconds[-1])

    def by_snapshot(counter: str) -> Floats:
        """The counter's mean sum over the time in which each snapshot is in force, by FAP."""
        counts = np.mean([each.counts[counter] for each in results], axis=0)
        by_fap = counts.reshape(len(counts), -1, len(plan.fap_ids)).sum(axis=1)
        so_far = speed_up * np.pad(by_fap.cumsum(axis=0), ((1, 0), (0, 0)))
        return np.diff([np.interp(edges_s, seconds, each) for each in so_far.T]).T

    payload, received, offered, delay_ns, frames = map(by_snapshot, _COUNTERS)
    held_s = np.maximum(model.held_s, 1e-12)[:, None]
    tried = {
        "throughput_mbps": 8e-6 * payload / held_s,
        "delay_ms": delay_ns / 1e6 / np.maximum(received, 1e-12),
        "loss_ratio": np.maximum(offered - received, 0) / np.maximum(offered, 1e-12),
        "frames_per_s": frames / held_s,
    }
    window = plan.window
    for name, values in tried.items():
        values[: window.start] = getattr(model, name)[: window.start]
        values[window.stop :] = values[window.stop - 1]
    return replace(model, trials=len(results), **tried)


def _trials(plan: Plan, traffic: Traffic) -> tuple[list[RunResult], float]:
    """With the factor by which their flight was sped up."""
    engine, duration_s = ENGINES["frame"], plan.simulation.duration_s
    most_s = max(_MOST_FAP_SECONDS // len(plan.fap_ids), 1)
    draws = _SHADOWING_DRAWS if plan.site.shadowing_db else 1
    learns = plan.radio.rate_control in LEARNING_RATE_CONTROLS
    least_s = min(max(_LEAST_MEASURED_S[traffic], _LEARNERS_MEASURED_S * learns), most_s)
    fewest = math.ceil(least_s / duration_s)
    flight_s = plan.simulated_s(traffic)
    if _can_fly_its_loop(plan) and flight_s <= min(most_s, _MOST_LOOP_SECONDS):
        runs = min(max(draws, fewest), _MOST_LOOP_SECONDS // flight_s)
        with engine.starter() as start:
            return [
                result_of(fly_in_the_loop(plan, start, traffic, _FIRST_RUN + run, TRIAL_SEED))
                for run in range(runs)
            ], 1.0
    plan = replace(plan, control=None)
    if duration_s > most_s or flight_s - duration_s > _MOST_WARMUP_S:
        plan = _sped_up(plan, min(duration_s, most_s))
    draw_s, measured_s = _LEARNERS_DRAW_S if learns else _DRAW_S, plan.simulation.duration_s
    if draws > 1 and measured_s >= 2 * draw_s:
        plan = replace(plan, site=plan.site.model_copy(update={"redrawn_every_s": draw_s}))
        draws = math.ceil(draws * draw_s / measured_s)
    numbers = range(_FIRST_RUN, _FIRST_RUN + max(draws, fewest))
    results = [engine.simulate(plan, traffic, run, TRIAL_SEED) for run in numbers]
    return results, duration_s / measured_s


def _can_fly_its_loop(plan: Plan) -> bool:
    """Looking at a stored plan must not execute the Python files that it names.

    Such a plan is predicted by the orders of its rehearsal.
    """
    if not (control := plan.control):
        return False
    return bool(control.scheme or (control.recipe and not control.recipe.folder))


def _sped_up(plan: Plan, measured_s: int) -> Plan:
    """The same flight in a window of this length, after a short warm-up."""
    simulation = plan.simulation
    warmup_s, factor = min(simulation.warmup_s, _MOST_WARMUP_S), simulation.duration_s / measured_s
    own_s = np.arange(warmup_s + measured_s + 1.0)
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


def _with_a_modelled_queue(plan: Plan) -> Plan:
    """A DropTail queue of the same size stands in for a queue disc that only ns-3 has."""
    try:
        if plan.discipline.startswith("ns3::"):
            read_disc(plan.discipline, plan.attributes)
    except UnsupportedError:
        return replace(plan, discipline=SCHEDULED, attributes={}, control=None)
    return plan
