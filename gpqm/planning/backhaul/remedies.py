"""Say what would make an infeasible backhaul feasible, by planning its worst seconds again."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpqm.arrays import Flags
from gpqm.planning.backhaul.layout import Placed
from gpqm.scenario.scenario import Scenario
from gpqm.scenario.settings import MAX_RELAYS

Place = Callable[[Scenario, int], Placed]
_TRIED_SNAPSHOTS = 4
_MORE_RELAYS = (1, 2, 3, 5)
_MORE_POWER_DB = (1, 2, 3, 5, 7, 10, 15, 20)
_DEMAND_SHARES = (0.9, 0.8, 0.7, 0.6, 0.5, 0.35, 0.2, 0.1, 0.03)
_OWN_LIMITS = ("fap_max_power_dbm", "gateway_max_power_dbm", "relay_max_power_dbm")


def remedies(scenario: Scenario, place: Place, relays: int, bad: Flags) -> str:
    rows = np.flatnonzero(bad)
    rows = np.unique(rows[np.linspace(0, len(rows) - 1, _TRIED_SNAPSHOTS).astype(int)])
    unbound: dict[str, object] = {"max_speed_m_s": None, "no_fly_m": [], "update_period_s": 1}
    settings = scenario.settings.changed(
        "planner", **unbound, separate_between_snapshots=False, best_effort=True
    )
    hard = replace(scenario.at(rows), settings=settings)

    def fits(case: Scenario, count: int = relays) -> bool:
        return not place(case, count).infeasible.any()

    counts = (relays + more for more in _MORE_RELAYS if relays + more <= MAX_RELAYS)
    found = {
        "more relays": next((f"{n} relay{'s' * (n > 1)}" for n in counts if fits(hard, n)), None),
        "more power": next(
            (f"{db} dB more power" for db in _MORE_POWER_DB if fits(_louder(hard, db))), None
        ),
        "less demand": next(
            (f"{share:.0%} of the demand" for share in _DEMAND_SHARES if fits(hard.scaled(share))),
            None,
        ),
    }
    helping, failing = [text for text in found.values() if text], [k for k in found if not found[k]]
    said = [f"For such seconds, {' or '.join(helping)} would do"] if helping else []
    if failing:
        legal = "" if settings.radio.region == "none" else ", within the region's rules"
        said.append(f"It is not enough to have {' or '.join(failing)}{legal}")
    return ". ".join(said)


def _louder(scenario: Scenario, more_db: float) -> Scenario:
    radio = scenario.settings.radio
    raised = {
        key: (np.array(getattr(radio, key)) + more_db).tolist()
        for key in ("max_power_dbm", "power_dbm", *_OWN_LIMITS)
        if getattr(radio, key) is not None
    }
    return replace(scenario, settings=scenario.settings.changed("radio", **raised))
