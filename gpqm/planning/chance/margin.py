"""The least margin on a plan's power with which it reaches `planner.confidence`."""

import bisect
import math
from dataclasses import dataclass, replace

from gpqm.engines.registry import ENGINES
from gpqm.errors import InputError
from gpqm.plan.plan import Plan
from gpqm.planning.assembly import Cluster, assemble
from gpqm.planning.chance.trials import PLANNING_RUNS, shadowed_trials
from gpqm.scenario.keys.settings import Traffic
from gpqm.scenario.scenario import Scenario

# The least margin that passes a few trials has often passed by luck. So the trials may break the
# promise only this share as often as the confidence allows.
_SHARE_OF_RISK = 0.7


@dataclass(frozen=True)
class Margin:
    """A power margin. If none reaches the confidence, it takes every radio to its limit."""

    db: float
    is_enough: bool


def least_margin(scenario: Scenario, clusters: list[Cluster]) -> Margin:
    """Find the least power margin that reaches the confidence, by bisection.

    The clusters keep their positions and their queues, and only their power rises.
    """
    radio = scenario.settings.radio
    step_db = radio.power_step_db * math.ceil(1 / radio.power_step_db)
    lowest_dbm = min(each.placement.hub_power_dbm.min() for each in clusters)
    steps = math.ceil((radio.max_power_dbm - lowest_dbm) / step_db)

    def is_enough(step: int) -> bool:
        louder = [
            replace(each, placement=each.placement.louder(step * step_db)) for each in clusters
        ]
        return reaches_confidence(scenario, assemble(scenario, "trial", louder), _SHARE_OF_RISK)

    least = bisect.bisect_left(range(steps + 1), True, key=is_enough)
    return Margin(min(least, steps) * step_db, least <= steps)


def reaches_confidence(scenario: Scenario, plan: Plan, share_of_risk: float = 1.0) -> bool:
    """Whether trials in the frame engine show that the plan reaches `planner.confidence`.

    A plan that this engine cannot fly counts as not reaching it.
    """
    confidence = 1 - share_of_risk * (1 - scenario.settings.planner.confidence)
    try:
        ENGINES["frame"].check(plan)
    except InputError:
        return False
    trials = shadowed_trials(plan, judged_traffic(scenario), PLANNING_RUNS, confidence)
    return trials.reach(confidence)


def judged_traffic(scenario: Scenario) -> Traffic:
    """Return the traffic under which the margin is chosen.

    TCP has no demand to deliver, so its margin is that of Poisson traffic at the scenario's demand.
    """
    traffic = scenario.settings.planner.traffic
    return "poisson" if traffic == "tcp" else traffic
