"""Refuse a plan that cannot meet its constraints, unless best effort is asked for."""

from collections.abc import Callable

import numpy as np

from gpqm.arrays import Flags, Floats
from gpqm.errors import InfeasibleError
from gpqm.scenario.scenario import Scenario


def require_position(scenario: Scenario, gateway_m: Floats) -> Floats:
    """Refuse the snapshots in which a search found no allowed position, even at best effort."""
    if (lost := np.isnan(gateway_m).any(axis=1)).any():
        raise InfeasibleError(
            f"{scenario.name}: at {scenario.times_s[lost][0]:g} s no point of the venue is clear "
            "of the UAVs and the no-fly boxes."
        )
    return gateway_m


def refuse_snapshots(scenario: Scenario, bad: Flags, cause: str | Callable[[slice], str]) -> None:
    """Raise for the first bad snapshot, unless the plan is best effort.

    `cause` is a sentence, or a function that words one for that snapshot.
    """
    if bad.any() and not scenario.settings.planner.best_effort:
        first = int(bad.argmax())
        said = cause if isinstance(cause, str) else cause(slice(first, first + 1))
        raise InfeasibleError(
            f"{scenario.name}: {bad.sum()} of {len(bad)} snapshots are infeasible. At "
            f"{scenario.times_s[first]:g} s, {said}. With "
            "--best-effort the plan goes on at full power, and marks them."
        )
