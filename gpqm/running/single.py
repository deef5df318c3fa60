"""Simulate a plan outside any campaign."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gpqm.control.air.flown import fly_as_steered
from gpqm.control.ground.station import fly_in_the_loop
from gpqm.engines.flight import Flight, Start
from gpqm.engines.job import MAX_SEED, EngineName
from gpqm.engines.protocol import Engine
from gpqm.engines.registry import engine_for
from gpqm.engines.result import RunResult
from gpqm.engines.result_file import result_of
from gpqm.errors import InputError
from gpqm.plan.plan import Plan
from gpqm.scenario.keys.settings import Traffic
from ns3_scenarios.defaults import SEED


def simulate(
    plan: Plan,
    traffic: Traffic | None = None,
    run: int = 1,
    *,
    seed: int = SEED,
    fast: bool = False,
    engine: EngineName = "ns3",
    pcap: str | Path | None = None,
) -> RunResult:
    """Run a plan once. ns-3 takes some ten seconds to load, once in each process.

    The traffic is by default the plan's classes, or else Poisson.
    In exact mode, each radio's capture can go into the folder `pcap`.
    """
    traffic = plan.traffic_for(traffic)
    if not (1 <= seed <= MAX_SEED and 0 <= run < 2**63):
        raise InputError("seed", f"the seed must be from 1 to {MAX_SEED}, and the run 0 or more")
    chosen = engine_for(plan, engine, fast)
    if not (plan.control or plan.is_steered) and pcap is None:
        return chosen.simulate(plan, traffic, run, seed)
    with _capturing(chosen, pcap) as captures, chosen.starter(captures) as start:
        return result_of(fly(plan, start, traffic, run, seed))


def fly(plan: Plan, start: Start, traffic: str, run: int, seed: int) -> dict[str, Any]:
    plan.ns3.check_hook()
    if plan.control:
        return fly_in_the_loop(plan, start, traffic, run, seed)
    if plan.is_steered:
        return fly_as_steered(plan, start, traffic, run, seed)
    return Flight(start, plan.config, traffic, run, seed).finish()


@contextlib.contextmanager
def _capturing(chosen: Engine, pcap: str | Path | None) -> Iterator[str]:
    """A folder for ns-3 to write its captures in. They move to `pcap` once the run has ended."""
    if pcap is None:
        yield ""
        return
    if chosen.mode != "exact":
        raise InputError("pcap", "is only supported in ns-3's exact mode")
    if Path(pcap).is_file():
        raise InputError(pcap, "is a file, and should be a folder")
    Path(pcap).mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=Path(pcap).resolve()) as drafts:
        yield drafts
        for capture in Path(drafts).iterdir():
            capture.replace(Path(pcap, capture.name))
