"""Choose each class's access category, EDCA parameters and queues by trials."""

from dataclasses import replace

from gpqm.planning.assembly import plan_alone
from gpqm.planning.placement.protocol import Placement
from gpqm.planning.queues.classes.knobs import Knobs, Setting
from gpqm.planning.queues.classes.outcome import JUDGING_S, Outcome, outcome_of
from gpqm.planning.queues.protocol import Queues
from gpqm.planning.queues.trials import class_sample
from gpqm.progress import doing
from gpqm.scenario.scenario import Scenario

_SEARCHING_S, _MOST_TRIALS, _MOST_CHECKS = 6, 70, 5
# A short trial's 99th percentile is uncertain, and ns-3's differs a little. So the search aims at
# the first share of each bound, and a long trial must then stay within the second.
_AIM, _SAFE_EXCESS = 0.8, 0.88
_LEAST_GAIN = 0.004  # A smaller gain in the score is taken for luck.


@doing("tuning the classes")
def tune_for_classes(scenario: Scenario, placement: Placement) -> Queues:
    """Find the queues that keep every bound and carry the most elastic traffic.

    If no setting keeps the bounds, the one that comes closest is marked as overloaded.
    """
    planned = scenario.scaled(1 + scenario.settings.planner.capacity_margin)
    knobs, unsized = Knobs(planned, placement.layout), plan_alone(planned, placement, Queues(1))
    short, long = (class_sample(unsized, seconds) for seconds in (_SEARCHING_S, JUDGING_S))
    tried: dict[tuple[object, ...], tuple[Setting, Outcome]] = {}

    def score(setting: Setting) -> float:
        if (key := tuple(sorted(setting.items()))) not in tried:
            if len(tried) >= _MOST_TRIALS:
                return -float("inf")
            tried[key] = setting, outcome_of(knobs.queues(setting).put_in(short), 0)
        return tried[key][1].score(_AIM)

    best, before = max(knobs.starts(), key=score), None
    while best != before:
        before = best
        for knob in knobs.open_knobs(best):
            for way in (1, -1):
                start = best
                for setting in knobs.turned(start, knob, way):
                    if score(setting) <= score(best) + _LEAST_GAIN:
                        break
                    best = setting
                if best != start:
                    break
    checked: list[tuple[Queues, Outcome]] = []
    ranked = sorted(tried.values(), key=lambda each: -each[1].score(_AIM))
    # The best of many short trials is partly luck. If it fails the long one, the next candidate
    # must have had clearly more slack.
    while ranked and len(checked) < _MOST_CHECKS:
        setting, seen = ranked[0]
        queues = knobs.queues(setting)
        checked.append((queues, outcome := outcome_of(queues.put_in(long), 1)))
        if outcome.excess <= _SAFE_EXCESS:
            return queues
        most = seen.excess * max(_SAFE_EXCESS / outcome.excess, 0.85)
        ranked = [each for each in ranked[1:] if each[1].excess < most]
    queues, outcome = min(checked, key=lambda each: each[1].excess)
    return replace(queues, overloaded=outcome.excess > 1)
