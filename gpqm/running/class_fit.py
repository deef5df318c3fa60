"""Say which traffic classes break their bounds, and how much of a class would fit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gpqm.engines.registry import ENGINES
from gpqm.errors import InputError
from gpqm.plan.plan import Plan
from gpqm.planning.queues.classes.outcome import JUDGING_DRAW, outcome_of
from gpqm.planning.queues.trials import class_sample
from gpqm.progress import doing

# Each class by its name, with the figures and bounds of `ClassResult.as_json`.
Figures = Mapping[str, Mapping[str, Any]]
CLASS_HEADER = ("class", "Mbit/s", "mean ms", "99% under, ms", "bound, ms", "loss", "bound", "kept")
_TRIAL_S, _BISECTIONS, _DRAWS = 12, 5, 2
_SAFE_EXCESS = 0.95
_MOST_CLASSES_TRIED = 3


def class_rows(classes: Figures) -> list[tuple[str, ...]]:
    """Return the cells of a table under CLASS_HEADER."""
    patterns = {
        **dict.fromkeys(("throughput_mbps", "delay_ms", "packet_p99_ms"), ".1f"),
        **{"max_delay_ms": "g", "loss_ratio": ".2%", "max_loss": ".2%"},
    }
    return [
        (
            name,
            *(
                "-" if own[key] is None else format(own[key], form)
                for key, form in patterns.items()
            ),
            "yes" if own["kept"] else "no",
        )
        for name, own in classes.items()
    ]


def broken_bounds(classes: Figures, share_of_bounds: float = 1.0) -> dict[str, str]:
    """Return a clause for each class that is over this share of one of its bounds."""
    clauses = {}
    for name, own in classes.items():
        p99_ms, bound_ms, loss, most_loss = map(
            own.__getitem__, ("packet_p99_ms", "max_delay_ms", "loss_ratio", "max_loss")
        )
        if p99_ms is None and not own["kept"]:
            clauses[name] = f"delivers nothing of {name}"
        elif most_loss is not None and loss > share_of_bounds * most_loss:
            clauses[name] = f"loses {loss:.1%} of the packets of {name} (bound: {most_loss:.1%})"
        elif bound_ms and p99_ms and p99_ms > share_of_bounds * bound_ms:
            clauses[name] = (
                f"gives {name} a 99th-percentile delay of {p99_ms:.3g} ms (bound: {bound_ms:g} ms)"
            )
    return clauses


@doing("finding what would fit")
def what_fits(plan: Plan, failing: list[str]) -> str:
    """Return a sentence on how much of one class this plan carries with every bound kept.

    The classes that fail are tried first, and then the heaviest of the others. The plan stays as
    it is, so planning anew for that demand may carry more.
    """
    try:
        ENGINES["frame"].check(plan := plan.for_trials())
    except InputError:
        return ""
    sample = class_sample(replace(plan, control=None, failures=()), _TRIAL_S)
    flows = sample.network.flows
    by_class_mbps = flows.by_class(flows.demand_mbps)
    mean_mbps = by_class_mbps.mean(axis=0).sum(axis=(1, 2))

    def fits(index: int, share: float) -> bool:
        shares = np.where(np.arange(len(plan.classes)) == index, share, 1)[:, None, None]
        demand_mbps = (by_class_mbps * shares).reshape(flows.demand_mbps.shape)
        lighter = replace(sample, network=sample.network.with_demand(demand_mbps))
        # A small share has so few packets that one draw can keep its bound by luck.
        draws = range(JUDGING_DRAW, JUDGING_DRAW + _DRAWS)
        return all(outcome_of(lighter, draw).excess <= _SAFE_EXCESS for draw in draws)

    inelastic = [
        at for at, each in enumerate(plan.classes) if mean_mbps[at] and not each.is_elastic
    ]
    inelastic.sort(key=lambda at: (plan.classes[at].name not in failing, -mean_mbps[at]))
    for index in inelastic[:_MOST_CLASSES_TRIED]:
        low, high = 2.0**-_BISECTIONS, 1.0
        if not fits(index, low):
            continue
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if fits(index, middle) else (low, middle)
        return (
            f"With {low:.0%} of the demand of {plan.classes[index].name}, which is "
            f"{low * mean_mbps[index]:.3g} Mbit/s over all FAPs, every bound is kept, as tried in "
            "the frame engine."
        )
    return f"No share of {' or '.join(failing)} fits beside the other classes in this plan."
