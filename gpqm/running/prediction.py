"""Predict a plan's runs by trials in the frame engine, on random draws that no run uses."""

import math
from dataclasses import replace
from itertools import islice
from statistics import mode
from typing import Any

import numpy as np

from gpqm.arrays import Floats
from gpqm.control.plans import MOST_LOOP_SECONDS, loop_trials
from gpqm.engines.frame.discs import UnsupportedError, read_disc
from gpqm.engines.limits import check_plan_size
from gpqm.engines.result import RunResult, excess, pooled_classes
from gpqm.errors import InputError
from gpqm.plan.analysis.prediction import Prediction, modelled
from gpqm.plan.plan import Plan
from gpqm.planning.chance.draws import representative_draws
from gpqm.planning.chance.trials import PREDICTING_RUNS, Trials, shadowed_trials, sped_up
from gpqm.progress import doing
from gpqm.scenario.keys.settings import Traffic
from ns3_scenarios.defaults import LEARNING_RATE_CONTROLS, SCHEDULED

_LEARNERS_MEASURED_S = 100  # What a rate control learns by chance lasts for seconds.
_LEAST_MEASURED_S = {"poisson": 2, "onoff": 400, "tcp": 2, "classes": 24}
_MOST_FAP_SECONDS = 1500  # A longer flight is sped up.
# If a run's loss or delay is within this factor of its bound, luck decides whether it keeps the
# promise. The prediction then uses more runs.
_NEAR_THE_BOUND, _RUNS_NEAR_THE_BOUND = 1.3, 20
_MOST_WARMUP_S = 30
_COUNTERS = ("received_bytes", "received_packets", "offered_packets", "delay_sum_ns", "sent_frames")


@doing("predicting")
def predict(plan: Plan, traffic: Traffic | None = None) -> Prediction:
    """The mean of the plan's runs and their chance, under its shadowing and its failures.

    The analytic model stands in before the measured window, and for a plan too large to simulate.
    """
    model, traffic = modelled(plan), plan.traffic_for(traffic)
    try:
        check_plan_size(plan)
    except InputError:
        return model
    trials, results = _flown_trials(_with_a_modelled_queue(plan.for_trials()), traffic)
    speed_up = plan.simulation.duration_s / trials.plan.simulation.duration_s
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
    tried: dict[str, Any] = {
        "throughput_mbps": 8e-6 * payload / held_s,
        "delay_ms": delay_ns / 1e6 / np.maximum(received, 1e-12),
        "loss_ratio": np.maximum(offered - received, 0) / np.maximum(offered, 1e-12),
        "frames_per_s": frames / held_s,
    }
    window = plan.window
    for name, values in tried.items():
        values[: window.start] = getattr(model, name)[: window.start]
        values[window.stop :] = values[window.stop - 1]
    are_kept = [result.keeps_promise(plan.max_delay_ms) for result in results]
    broken = [draw for draw, is_kept in zip(trials.draws, are_kept, strict=True) if not is_kept]
    child = mode(draw.weakest_child for draw in broken or trials.draws[:1])
    link = (
        plan.child_uavs[child],
        len(plan.fap_ids) + int(mode(plan.network.parents[window, child])),
    )
    return replace(
        model,
        trials=len(results),
        chance=float(np.mean(are_kept)),
        weakest_link=link[::-1] if plan.direction == "downlink" else link,
        classes={name: each.as_json() for name, each in pooled_classes(results).items()},
        **tried,
    )


def _flown_trials(plan: Plan, traffic: Traffic) -> tuple[Trials, list[RunResult]]:
    duration_s, flight_s = plan.simulation.duration_s, plan.simulated_s(traffic)
    most_s = max(_MOST_FAP_SECONDS // len(plan.fap_ids), 1)
    learns = plan.radio.rate_control in LEARNING_RATE_CONTROLS
    least_s = min(max(_LEAST_MEASURED_S[traffic], _LEARNERS_MEASURED_S * learns), most_s)
    fewest = math.ceil(least_s / duration_s)
    if _can_fly_its_loop(plan) and flight_s <= min(most_s, MOST_LOOP_SECONDS):
        trials = loop_trials(plan, traffic, PREDICTING_RUNS, fewest)
        return trials, [*trials.results()]
    plan = replace(plan, control=None)
    if plan.site.shadowing_db:
        trials = shadowed_trials(plan, traffic, PREDICTING_RUNS)
        return trials, [*trials.results()]
    if duration_s > most_s or flight_s - duration_s > _MOST_WARMUP_S:
        plan = sped_up(plan, min(duration_s, most_s), _MOST_WARMUP_S)
    most = max(min(_RUNS_NEAR_THE_BOUND, most_s // duration_s), fewest)
    trials = Trials(plan, traffic, representative_draws(plan, most, PREDICTING_RUNS))
    results = [*islice(flying := trials.results(), fewest)]
    over = np.mean([excess([result], plan.max_delay_ms).max() for result in results])
    if 1 / _NEAR_THE_BOUND < over < _NEAR_THE_BOUND:
        results += flying
    return replace(trials, draws=trials.draws[: len(results)]), results


def _can_fly_its_loop(plan: Plan) -> bool:
    """Whether the loop can be flown without executing the Python files that a plan names.

    Looking at a stored plan must not run its code, so a plan that names such files is predicted
    from the orders of its rehearsal.
    """
    if not (control := plan.control):
        return False
    return bool(control.scheme or (control.recipe and not control.recipe.folder))


def _with_a_modelled_queue(plan: Plan) -> Plan:
    """A DropTail queue of the same size stands in for a queue disc that only ns-3 has."""
    try:
        if plan.discipline.startswith("ns3::"):
            read_disc(plan.discipline, plan.attributes)
    except UnsupportedError:
        return replace(plan, discipline=SCHEDULED, attributes={}, control=None)
    return plan
