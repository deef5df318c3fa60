"""The largest plans that an engine takes, so that its workers' memory stays bounded."""

from gpqm.errors import InputError
from gpqm.plan.plan import Plan

MAX_SIMULATED_FAPS = 250
MAX_SIMULATED_POSITIONS = 150_000


def check_plan_size(plan: Plan) -> None:
    seconds = plan.simulation.warmup_s + plan.simulation.duration_s
    check_size(plan.scenario, max(len(plan.times_s), seconds), len(plan.gateway_of))


def check_size(source: object, snapshots: int, faps: int) -> None:
    if faps > MAX_SIMULATED_FAPS:
        cause = f"{faps} FAPs are over the limit"
        raise InputError(source, f"{cause} of {MAX_SIMULATED_FAPS} in a simulation")
    if snapshots * (faps + 1) > MAX_SIMULATED_POSITIONS:
        cause = f"{snapshots:,} snapshots x {faps + 1} UAVs is over the limit"
        raise InputError(source, f"{cause} of {MAX_SIMULATED_POSITIONS:,} in a simulation")
