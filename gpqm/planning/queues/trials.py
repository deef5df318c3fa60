"""Try queue settings in the frame engine, on a sample of a flight or on all of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from gpqm.arrays import Floats, Ints
from gpqm.engines.registry import ENGINES
from gpqm.engines.result import RunResult
from gpqm.plan.plan import Plan
from gpqm.scenario.keys.settings import Traffic
from ns3_scenarios.defaults import LEARNING_RATE_CONTROLS

# Gives a plan the windows and backlogs in three arrays of shape (snapshots, FAPs).
Apply = Callable[[Plan, Ints, Ints, Ints], Plan]

# Campaigns number their runs from 1 to a million, so none is judged on the draws that tuned it.
# No campaign has so many runs.
FIRST_TRIAL_RUN, TRIAL_SEED = 2**40, 1
_MOST_SAMPLES, _FEWEST_SAMPLES = 24, 4
_FAP_SAMPLES = 300  # a second costs more with more FAPs, and is less noisy
_MOST_FLOWN_FAP_SECONDS = 2500
_HELD_S = {"poisson": 1, "onoff": 2, "tcp": 1, "classes": 1}
_LEAD_S = {"poisson": 0, "onoff": 0, "tcp": 4, "classes": 2}
_LEARNING_LEAD_S = 10
_LEARNERS_SHADOW_S = 5
_JUMP_S = 1e-3
_MOST_SPEED_UP = 4


@dataclass(frozen=True)
class Counted:
    """Arrays of shape (samples, flows)."""

    offered_packets: Floats
    received_packets: Floats
    delay_sum_s: Floats

    @property
    def loss_ratio(self) -> float:
        return float(1 - self.received_packets.sum() / max(self.offered_packets.sum(), 1))


class Trials:
    """`busy` is how full the channel is in each snapshot. `snapshots` are the sampled ones.

    With one hop, samples of every load are held still for a while, from the least busy to the
    busiest. A relay would be left with packets for a child that has jumped away, so relays
    fly their busiest stretch instead, sped up. So does a radio that learns its rates, at its true
    speed. `sample` is the plan of those samples. Their `count` by default suits the plan's size.
    Samples that are held still come from the `busiest_share` of the snapshots.
    """

    def __init__(
        self,
        plan: Plan,
        busy: Floats,
        traffic: Traffic,
        apply: Apply,
        count: int = 0,
        busiest_share: float = 1.0,
    ) -> None:
        learns = plan.radio.rate_control in LEARNING_RATE_CONTROLS
        if plan.site.shadowing_db:
            every_s = _LEARNERS_SHADOW_S if learns else _HELD_S[traffic]
            plan = replace(plan, site=plan.site.model_copy(update={"redrawn_every_s": every_s}))
        self._plan, self._traffic, self._apply = plan, traffic, apply
        measured, faps = np.arange(len(busy))[plan.window], len(plan.fap_ids)
        count = count or max(
            min(_MOST_SAMPLES, _FAP_SAMPLES // faps, len(measured)), _FEWEST_SAMPLES
        )
        if is_stretch := learns or plan.network.tree.relays > 0:
            span = min(len(measured), count * (1 if learns else _MOST_SPEED_UP))
            first = np.convolve(busy[measured], np.ones(span), "valid").argmax()
            ordered = measured[first : first + span]
        else:
            ordered = measured[np.argsort(busy[measured], kind="stable")]
            ordered = ordered[int((1 - busiest_share) * len(ordered)) :]
        self.snapshots = ordered[((np.arange(count) + 0.5) / count * len(ordered)).astype(int)]
        lead_s, held_s = max(_LEAD_S[traffic], learns * _LEARNING_LEAD_S), _HELD_S[traffic]
        starts_s = lead_s + held_s * np.arange(count, dtype=float)
        ends_s = [] if is_stretch else [starts_s + held_s - _JUMP_S]
        self._rows_per_sample = 1 + len(ends_s)
        window = dict.fromkeys(("warmup_s", "tcp_lead_s", "rate_lead_s"), lead_s)
        window["duration_s"] = held_s * count
        self.sample = replace(
            plan.at(self.snapshots.repeat(self._rows_per_sample)),
            times_s=np.column_stack([starts_s, *ends_s]).ravel(),
            simulation=plan.simulation.model_copy(update=window),
        )

    def run(
        self, cw_min: ArrayLike, cw_max: ArrayLike, backlog_packets: ArrayLike, draw: int = 0
    ) -> Counted:
        """Each setting broadcasts to (samples, FAPs). Trials of one draw offer the same traffic."""
        shape = len(self.snapshots), len(self.sample.fap_ids)
        settings = [
            np.broadcast_to(values, shape).repeat(self._rows_per_sample, axis=0).astype(np.int64)
            for values in (cw_min, cw_max, backlog_packets)
        ]
        return self._count(self._apply(self.sample, *settings), draw, len(self.snapshots))

    def fly(self, cw_min: Ints, cw_max: Ints, backlog_packets: Ints, draw: int = 2) -> Counted:
        """The whole window on a fresh draw, or else the sample, where that would take too long."""
        plan, settings = self._plan, (cw_min, cw_max, backlog_packets)
        if plan.simulated_s(self._traffic) * len(plan.fap_ids) > _MOST_FLOWN_FAP_SECONDS:
            cw_min, cw_max, backlog_packets = (values[self.snapshots] for values in settings)
            return self.run(cw_min, cw_max, backlog_packets, draw)
        return self._count(self._apply(plan, *settings), draw, 1)

    def _count(self, plan: Plan, draw: int, samples: int) -> Counted:
        counts = trial_run(plan, self._traffic, draw).counts
        offered, received, delay_ns = (
            counts[name].reshape(samples, -1, counts[name].shape[1]).sum(axis=1)
            for name in ("offered_packets", "received_packets", "delay_sum_ns")
        )
        return Counted(offered, received, delay_ns / 1e9)


def fly_as_planned(plan: Plan, traffic: Traffic) -> Counted:
    """On a draw that tuned nothing. Where it is sampled, every plan has the same snapshots."""
    trials = Trials(plan, np.zeros(len(plan.times_s)), traffic, lambda sample, *_: sample)
    return trials.fly(plan.cw_min, plan.cw_max, plan.queue_packets, draw=3)


def trial_run(plan: Plan, traffic: Traffic, draw: int) -> RunResult:
    """Fly a plan in the frame engine, on a random draw that no campaign's run has."""
    return ENGINES["frame"].simulate(plan, traffic, FIRST_TRIAL_RUN + draw, TRIAL_SEED)


def class_sample(plan: Plan, seconds: int) -> Plan:
    """Return a plan with classes as it is in so many seconds, spread evenly over its window."""
    return Trials(
        plan, np.zeros(len(plan.times_s)), "classes", lambda same, *_: same, seconds
    ).sample
