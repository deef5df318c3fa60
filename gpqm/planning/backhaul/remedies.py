"""Say what would make an infeasible backhaul feasible, by planning its worst seconds again."""

import bisect
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from gpqm.arrays import Flags
from gpqm.planning.backhaul.layout import Placed
from gpqm.planning.flight.route import NO_LIMITS
from gpqm.scenario.scenario import Scenario
from gpqm.scenario.settings import MAX_RELAYS
from gpqm.words import counted

Place = Callable[[Scenario, int], Placed]
_TRIED_SNAPSHOTS = 4
_MORE_RELAYS = (1, 2, 3, 5)
_MORE_POWER_DB = (1, 2, 3, 5, 7, 10, 15, 20)
_DEMAND_SHARES = (0.9, 0.8, 0.7, 0.6, 0.5, 0.35, 0.2, 0.1, 0.03)
_OWN_LIMITS = ("fap_max_power_dbm", "gateway_max_power_dbm", "relay_max_power_dbm")


def remedies(scenario: Scenario, place: Place, relays: int, bad: Flags) -> str:
    rows = np.flatnonzero(bad)
    rows = np.unique(rows[np.linspace(0, len(rows) - 1, _TRIED_SNAPSHOTS).astype(int)])
    settings = scenario.settings.changed("planner", **NO_LIMITS, best_effort=True)
    hard = replace(scenario.at(rows), settings=settings)

    def fits(case: Scenario, count: int = relays) -> bool:
        return not place(case, count).infeasible.any()

    counts = [relays + more for more in _MORE_RELAYS if relays + more <= MAX_RELAYS]
    count = next((each for each in counts if fits(hard, each)), None)
    more_db = _first(_MORE_POWER_DB, lambda db: fits(_louder(hard, db)))
    share = _first(_DEMAND_SHARES, lambda share: fits(hard.scaled(share)))
    found = {
        "more relays": count and counted(count, "relay"),
        "more power": more_db and f"{more_db} dB more power",
        "less demand": share and f"{share:.0%} of the demand",
    }
    helping, failing = [text for text in found.values() if text], [k for k in found if not found[k]]
    said = [f"For such seconds, {' or '.join(helping)} would do"] if helping else []
    if failing:
        legal = "" if settings.radio.region == "none" else ", within the region's rules"
        said.append(f"It is not enough to have {' or '.join(failing)}{legal}")
    return ". ".join(said)


def _first(steps: Sequence[float], helps: Callable[[float], bool]) -> float | None:
    """By bisection, since each try plans anew, and a larger step helps no less."""
    index = bisect.bisect_left(steps, True, key=helps)
    return steps[index] if index < len(steps) else None


def _louder(scenario: Scenario, more_db: float) -> Scenario:
    radio = scenario.settings.radio
    raised = {
        key: (np.array(getattr(radio, key)) + more_db).tolist()
        for key in ("max_power_dbm", "power_dbm", *_OWN_LIMITS)
        if getattr(radio, key) is not None
    }
    return replace(scenario, settings=scenario.settings.changed("radio", **raised))
