"""The largest plans that an engine takes, so that its workers' memory and time stay bounded."""

import contextlib

from gpqm.errors import InputError
from gpqm.plan.disciplines import time_ns
from gpqm.plan.plan import Plan

MAX_SIMULATED_FAPS = 250
MAX_SIMULATED_POSITIONS = 150_000
_LEAST_PERIOD_NS = 1e4  # PIE works at this period even while it is empty


def check_plan_size(plan: Plan) -> None:
    seconds = plan.simulation.warmup_s + plan.simulation.duration_s
    check_size(plan.scenario, max(len(plan.times_s), seconds), len(plan.gateway_of))
    period_ns = _LEAST_PERIOD_NS
    with contextlib.suppress(KeyError, ValueError):  # each engine refuses what it cannot read
        period_ns = time_ns(plan.attributes["Tupdate"])
    if period_ns < _LEAST_PERIOD_NS:
        cause = f"Tupdate = {plan.attributes['Tupdate']!r} is under the limit of 10us"
        raise InputError(f"scheme {plan.scheme!r}", f"{cause}: the run would not end")


def check_size(source: object, snapshots: int, faps: int) -> None:
    if faps > MAX_SIMULATED_FAPS:
        cause = f"{faps} FAPs are over the limit"
        raise InputError(source, f"{cause} of {MAX_SIMULATED_FAPS} in a simulation")
    if snapshots * (faps + 1) > MAX_SIMULATED_POSITIONS:
        cause = f"{snapshots:,} snapshots x {faps + 1} UAVs is over the limit"
        raise InputError(source, f"{cause} of {MAX_SIMULATED_POSITIONS:,} in a simulation")
