"""Which UAVs of a plan stop, and when: as the scenario says, or once their batteries are empty."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gpqm.errors import InputError
from gpqm.plan.analysis.energy import empty_at_s
from gpqm.plan.control import FailureEntry
from gpqm.plan.plan import Plan
from gpqm.scenario.keys.checked import suggest
from gpqm.scenario.keys.settings import Failure


def named_failures(plan: Plan, failures: Iterable[Failure]) -> tuple[FailureEntry, ...]:
    names = [f"FAP {fap_id}" for fap_id in plan.fap_ids] + plan.hub_names
    places = {
        name.lower(): place for each in (names, plan.uav_names) for place, name in enumerate(each)
    }
    places |= {"gateway": len(plan.fap_ids)} if len(plan.channels) == 1 else {}
    found = []
    for failure in failures:
        if (place := places.get(" ".join(failure.uav.lower().split()))) is None:
            cause = f"there is no UAV {failure.uav!r}{suggest(failure.uav, plan.uav_names[-40:])}"
            raise InputError(plan.scenario, f"network.failures: {cause}")
        found.append(FailureEntry(uav=place, at_s=failure.at_s))
    return tuple(found)


def with_failures(plan: Plan, failures: Iterable[Failure]) -> Plan:
    stops_s = empty_at_s(plan)
    for each in named_failures(plan, failures):
        stops_s[each.uav] = min(stops_s[each.uav], each.at_s)
    return replace(plan, failures=failure_entries(stops_s.tolist()))


def failure_entries(stops_s: list[float]) -> tuple[FailureEntry, ...]:
    """From each UAV's time, which is infinite if it lasts."""
    return tuple(
        FailureEntry(uav=uav, at_s=round(at_s, 6))
        for uav, at_s in enumerate(stops_s)
        if np.isfinite(at_s)
    )


def failed_uavs(plan: Plan) -> dict[int, float]:
    """When each UAV that stops before the window's end does so, by its place among the UAVs."""
    end_s = plan.simulation.warmup_s + plan.simulation.duration_s
    return {each.uav: each.at_s for each in plan.failures if each.at_s < end_s}
