"""Score a trial with classes: keep every bound, and then carry the most elastic traffic."""

import math
from dataclasses import dataclass

import numpy as np

from gpqm.engines.result import excess
from gpqm.plan.plan import Plan
from gpqm.planning.queues.aim import fair_total
from gpqm.planning.queues.trials import class_sample, trial_run

# A trial that judges a plan is long enough to know a 99th percentile within some percent.
JUDGING_S, JUDGING_DRAW = 24, 3
# A delay 10% over its aim costs as much as 30% of the elastic throughput.
_EXCESS_WEIGHT = 3.0
# Without elastic traffic, this weight makes the setting with the most slack the best.
_SLACK_WEIGHT = 0.02
_LEAST_EXCESS, _MOST_EXCESS = 1e-3, 1e6


@dataclass(frozen=True)
class Outcome:
    """What a trial gave.

    `excess` is the highest loss or 99th percentile of any class, as a multiple of its bound.
    `elastic_packets` is what the TCP classes delivered, less where the FAPs shared unfairly.
    """

    excess: float
    elastic_packets: float

    def score(self, aim: float) -> float:
        """Return a score that falls smoothly once the excess passes `aim`, to lead a search."""
        over = max(math.log(self.excess / aim), 0)
        return (
            math.log(self.elastic_packets)
            - _EXCESS_WEIGHT * over
            - _SLACK_WEIGHT * math.log(self.excess)
        )


def outcome_of(sample: Plan, draw: int) -> Outcome:
    mix = sample.network.flows.mix
    assert mix
    result = trial_run(sample, "classes", draw)
    received = [
        result.class_counts[each.name]["received_packets"].sum(axis=0)[flows.ravel() > 0]
        for each, flows in zip(mix.classes, mix.flows, strict=True)
        if each.is_elastic and flows.any()
    ]
    worst = np.clip(excess([result], sample.max_delay_ms).max(), _LEAST_EXCESS, _MOST_EXCESS)
    return Outcome(float(worst), sum(map(fair_total, received)) or 1.0)


def judged_outcome(plan: Plan) -> Outcome:
    """Fly a plan on a long sample of its window, and on a draw that tuned nothing."""
    return outcome_of(class_sample(plan, JUDGING_S), JUDGING_DRAW)
