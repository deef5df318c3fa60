"""Simulate a plan outside any campaign."""

from gpqm.engines.job import MAX_SEED, Traffic
from gpqm.engines.registry import ENGINES
from gpqm.engines.result import RunResult
from gpqm.errors import InputError
from gpqm.plan.plan import Plan
from ns3_scenarios.samples import TRAFFIC_TYPES


def simulate(
    plan: Plan, traffic: Traffic = "poisson", run: int = 1, *, seed: int = 20, fast: bool = False
) -> RunResult:
    """Run a plan once. Loading ns-3 takes some ten seconds: sweep with a campaign."""
    if traffic not in TRAFFIC_TYPES:
        raise InputError("traffic", f"{traffic!r} is not one of {', '.join(TRAFFIC_TYPES)}")
    if not (1 <= seed <= MAX_SEED and 0 <= run < 2**63):
        raise InputError("seed", f"the seed must be from 1 to {MAX_SEED}, and the run 0 or more")
    chosen = ENGINES["fast" if fast else "exact"]
    chosen.check(plan)
    return chosen.simulate(plan, traffic, run, seed)
