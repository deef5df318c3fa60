"""Judge a finished plan by a trial, to choose among placements or among numbers of relays."""

from dataclasses import dataclass

import numpy as np

from gpqm.engines.registry import ENGINES
from gpqm.errors import InputError
from gpqm.plan.analysis.prediction import modelled
from gpqm.plan.plan import Plan
from gpqm.planning.queues.aim import Aim
from gpqm.planning.queues.classes.outcome import judged_outcome
from gpqm.planning.queues.trials import Counted, fly_as_planned
from gpqm.scenario.keys.settings import PlannerSettings

_BROKEN_BOUND = 1000.0  # A plan that breaks a class's bound scores below any that keeps them all.


@dataclass(frozen=True)
class Verdict:
    """`score` is what `airtime` and `tuned` aim for, and higher is better.

    With classes, `delivered_share` is 1 if every bound is kept, and less the worse one is broken.
    """

    score: float
    delivered_share: float


def judge(plan: Plan, planner: PlannerSettings) -> Verdict:
    try:
        ENGINES["frame"].check(plan)
    except InputError:
        counted = _predicted(plan)
    else:
        if plan.classes:
            outcome = judged_outcome(plan)
            return Verdict(
                outcome.score(1.0) - _BROKEN_BOUND * (outcome.excess > 1),
                min(1 / outcome.excess, 1),
            )
        counted = fly_as_planned(plan, planner.traffic)
    aim, offered = Aim(planner), counted.offered_packets.sum()
    score = float(aim.score(aim.totals(counted), with_margin=False))
    return Verdict(score, float((counted.received_packets.sum() + 1) / (offered + 1)))


def _predicted(plan: Plan) -> Counted:
    """For a plan that the frame engine does not take."""
    prediction, window = modelled(plan), plan.window
    packets_per_mbit = 1e6 / (8 * plan.simulation.packet_bytes)
    received = packets_per_mbit * prediction.throughput_mbps[window]
    waited_s = np.asarray(received * prediction.delay_ms[window] / 1e3)
    return Counted(packets_per_mbit * plan.two_way_mbps[window], received, waited_s)
