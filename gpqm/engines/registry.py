"""The engine of each mode."""

from typing import get_args

from gpqm.engines.frame.engine import FrameEngine
from gpqm.engines.job import EngineName, Mode, mode_of
from gpqm.engines.ns3.engine import Ns3Engine
from gpqm.engines.protocol import Engine
from gpqm.errors import InputError
from gpqm.plan.plan import Plan

ENGINES: dict[Mode, Engine] = {
    "exact": Ns3Engine("exact"),
    "fast": Ns3Engine("fast"),
    "frame": FrameEngine(),
}
REFERENCE: Mode = "exact"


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
