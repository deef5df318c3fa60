"""Simulate a plan outside any campaign."""

from typing import get_args

from gpqm.engines.job import MAX_SEED, EngineName, mode_of
from gpqm.engines.protocol import Engine
from gpqm.engines.registry import ENGINES
from gpqm.engines.result import RunResult
from gpqm.errors import InputError
from gpqm.plan.plan import Plan
from gpqm.scenario.settings import Traffic
from ns3_scenarios.defaults import SEED
from ns3_scenarios.samples import TRAFFIC_TYPES


def simulate(
    plan: Plan,
    traffic: Traffic = "poisson",
    run: int = 1,
    *,
    seed: int = SEED,
    fast: bool = False,
    engine: EngineName = "ns3",
) -> RunResult:
    """Run a plan once. ns-3 takes some ten seconds to load each time: sweep it with a campaign."""
    if traffic not in TRAFFIC_TYPES:
        raise InputError("traffic", f"{traffic!r} is not one of {', '.join(TRAFFIC_TYPES)}")
    if not (1 <= seed <= MAX_SEED and 0 <= run < 2**63):
        raise InputError("seed", f"the seed must be from 1 to {MAX_SEED}, and the run 0 or more")
    return engine_for(plan, engine, fast).simulate(plan, traffic, run, seed)


def engine_for(plan: Plan, engine: EngineName, fast: bool) -> Engine:
    """The engine that was asked for, once it is sure to fly this plan."""
    if engine not in get_args(EngineName):
        raise InputError("engine", f"{engine!r} is not one of {', '.join(get_args(EngineName))}")
    if fast and engine != "ns3":
        raise InputError("fast", "is a mode of ns-3, and is not supported with another engine")
    chosen = ENGINES[mode_of(engine, fast)]
    chosen.check(plan)
    chosen.require()
    return chosen
