"""Simulate a plan outside any campaign."""

from pathlib import Path
from typing import get_args

from gpqm.control.station import fly_in_the_loop
from gpqm.engines.flight import Flight
from gpqm.engines.job import MAX_SEED, EngineName, mode_of
from gpqm.engines.protocol import Engine
from gpqm.engines.registry import ENGINES
from gpqm.engines.result import RunResult
from gpqm.engines.result_file import result_of
from gpqm.errors import InputError
from gpqm.plan.file import plan_to_dict
from gpqm.plan.plan import Plan
from gpqm.scenario.settings import Traffic
from ns3_scenarios.defaults import SEED
from ns3_scenarios.network import network_of
from ns3_scenarios.samples import TRAFFIC_TYPES


def simulate(
    plan: Plan,
    traffic: Traffic = "poisson",
    run: int = 1,
    *,
    seed: int = SEED,
    fast: bool = False,
    engine: EngineName = "ns3",
    pcap: str | Path | None = None,
) -> RunResult:
    """Run a plan once. ns-3 takes some ten seconds to load each time: sweep it with a campaign.

    In exact mode, each radio's capture can go into the folder `pcap`.
    """
    if traffic not in TRAFFIC_TYPES:
        raise InputError("traffic", f"{traffic!r} is not one of {', '.join(TRAFFIC_TYPES)}")
    if not (1 <= seed <= MAX_SEED and 0 <= run < 2**63):
        raise InputError("seed", f"the seed must be from 1 to {MAX_SEED}, and the run 0 or more")
    chosen = engine_for(plan, engine, fast)
    captures = "" if pcap is None else _capture_folder(chosen, pcap)
    if not plan.control and not captures:
        return chosen.simulate(plan, traffic, run, seed)
    with chosen.starter(captures) as start:
        if plan.control:
            return result_of(fly_in_the_loop(plan, start, traffic, run, seed))
        return result_of(Flight(start, network_of(plan_to_dict(plan)), traffic, run, seed).finish())


def _capture_folder(chosen: Engine, pcap: str | Path) -> str:
    if chosen.mode != "exact":
        raise InputError("pcap", "is only supported in ns-3's exact mode")
    if Path(pcap).is_file():
        raise InputError(pcap, "is a file, and should be a folder")
    Path(pcap).mkdir(parents=True, exist_ok=True)
    return str(Path(pcap).resolve())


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
