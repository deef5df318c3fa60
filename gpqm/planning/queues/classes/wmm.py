"""The queue policy `wmm`: the standard's four access categories, with their default parameters."""

from dataclasses import replace

from gpqm.planning.placement.protocol import Placement
from gpqm.planning.queues.discs import Disc
from gpqm.planning.queues.protocol import Queues
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.defaults import FQ_CODEL
from ns3_scenarios.edca import BEST_EFFORT, CATEGORIES, VIDEO, VOICE

_LARGEST_VOICE_BYTES = 400


def wmm(scenario: Scenario, placement: Placement) -> Queues:
    """Give each access category an FqCoDel of its own, as ns-3 and Linux do by default."""
    queues = Disc(FQ_CODEL, {})(scenario, placement)
    return replace(queues, categories=usual_categories(scenario) or BEST_EFFORT)


def usual_categories(scenario: Scenario) -> list[int]:
    """Return the access category in which an administrator would put each class.

    A class with a bound on its delay is voice if its packets are small, and video otherwise.
    """
    categories = []
    for each, size_bytes in zip(
        scenario.classes, scenario.class_payload_bytes if scenario.classes else (), strict=True
    ):
        if each.category:
            categories.append(CATEGORIES.index(each.category))
        elif each.source == "video":
            categories.append(VIDEO)
        elif each.is_elastic or each.max_delay_ms is None:
            categories.append(BEST_EFFORT)
        else:
            categories.append(VOICE if size_bytes <= _LARGEST_VOICE_BYTES else VIDEO)
    return categories
