"""Say what would make an infeasible plan feasible, by planning it again."""

import bisect
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpqm.airspace.airspace import NO_LIMITS
from gpqm.arrays import Flags
from gpqm.scenario.scenario import Scenario
from gpqm.scenario.settings import MAX_RELAYS, OWN_POWER_LIMITS
from gpqm.words import counted

_TRIED_SNAPSHOTS = 4
_MORE_RELAYS = (1, 2, 3, 5)
_MORE_POWER_DB = (1, 2, 3, 5, 7, 10, 15, 20)
_DEMAND_SHARES = (0.9, 0.8, 0.7, 0.6, 0.5, 0.35, 0.2, 0.1, 0.03)


def remedies(
    scenario: Scenario, fits: Callable[[Scenario], bool], bad: Flags, takes_relays: bool
) -> str:
    """Each remedy that is named has been tried on the whole flight."""
    rows = np.flatnonzero(bad)
    rows = np.unique(rows[np.linspace(0, len(rows) - 1, _TRIED_SNAPSHOTS).astype(int)])
    sample = scenario.at(rows).changed("planner", **NO_LIMITS)

    def first(steps: Sequence[Any], change: Callable[[Scenario, Any], Scenario]) -> Any:
        """A few bad seconds find the step quickly, since a larger one helps no less."""
        start = bisect.bisect_left(steps, True, key=lambda step: fits(change(sample, step)))
        return next((step for step in steps[start:] if fits(change(scenario, step))), None)

    found = {}
    if takes_relays:
        counts = [n for more in _MORE_RELAYS if (n := scenario.relays + more) <= MAX_RELAYS]
        count = first(counts, lambda case, relays: replace(case, relays=relays))
        found["more relays"] = count and counted(count, "relay")
    more_db, share = first(_MORE_POWER_DB, _louder), first(_DEMAND_SHARES, Scenario.scaled)
    found["more power"] = more_db and f"{more_db} dB more power"
    found["less demand"] = share and f"{share:.0%} of the demand"
    helping, failing = [text for text in found.values() if text], [k for k in found if not found[k]]
    said = [f"With the other keys as they are, {' or '.join(helping)} would do"] if helping else []
    if failing:
        legal = "" if scenario.settings.radio.region == "none" else ", within the region's rules"
        said.append(f"It is not enough to have {' or '.join(failing)}{legal}")
    return ". ".join(said)


def _louder(scenario: Scenario, more_db: float) -> Scenario:
    radio = scenario.settings.radio
    raised = {
        key: (np.array(getattr(radio, key)) + more_db).tolist()
        for key in ("max_power_dbm", "power_dbm", *OWN_POWER_LIMITS)
        if getattr(radio, key) is not None
    }
    return scenario.changed("radio", **raised)
