"""What the loop adds to the frame engine: a station's decisions, an agent's steps and resets."""

import gc
import time
from typing import Any

import numpy as np
import psutil

from benchmarks.common import best_time_s, moving
from gpqm.control.agents.environment import GatewayEnv
from gpqm.control.air.briefing import scheme_of
from gpqm.control.air.loop import Loop, LoopSetup
from gpqm.control.ground.station import controller_for
from gpqm.control.plans import plan_for_the_loop
from gpqm.engines.frame.run import FrameSimulation
from gpqm.planning.schemes import parse_scheme
from scripts.studies.tables import show

LATE = {"foresight": False, "delay_s": 2, "position_error_m": 1, "max_speed_m_s": 10}
_RESETS = 10_000


def decision_ms(scheme: str, **keys: Any) -> list[str]:
    """The mean and the longest, after the first has loaded what it needs."""
    scenario = moving(12, 40, best_effort=True, **LATE | keys)
    setup = LoopSetup(plan_for_the_loop(scenario, parse_scheme(scheme)))
    loop, decide, times_s = (
        Loop(setup, FrameSimulation, "poisson", 1, 1),
        controller_for(setup, scheme_of(setup.plan, setup.control)),
        [],
    )
    while not loop.is_over:
        report, began_s = loop.reports.as_received(), time.perf_counter()
        orders = decide(report)
        times_s.append(time.perf_counter() - began_s)
        loop.step(orders)
    return [f"{1e3 * each:.0f}" for each in (np.mean(times_s[1:]), max(times_s[1:]))]


def agent_ratios(faps: int) -> list[str]:
    """A step against the engine's own time in it, and each kind of reset against a step."""
    keys = LATE | {"random_faps": faps}
    fixed, drawn = (
        GatewayEnv("random", keys, orders=["hubs_m", "cw_min"], new_layouts=new)
        for new in (False, True)
    )
    generator, ratios, steps_s = np.random.default_rng(1), [], []
    for _ in range(5):
        fixed.reset(seed=1)
        actions = generator.uniform(-0.3, 0.3, (100, 3 + faps)).astype(np.float32) - 0.2 * (
            np.arange(3 + faps) > 2
        )
        began_s = time.perf_counter()
        for action in actions:
            fixed.step(action)
        steps_s.append((time.perf_counter() - began_s) / len(actions))
        ratios.append(len(actions) * steps_s[-1] / fixed.result().simulate_wall_s)
    resets = (best_time_s(each.reset, 20) / min(steps_s) for each in (fixed, drawn))
    return [f"{np.median(ratios):.2f}", *(f"{each:.1f}" for each in resets)]


def memory_mb() -> list[str]:
    env, found_mb = GatewayEnv("moving", LATE), []
    for reset in range(1, _RESETS + 1):
        env.reset()
        if reset in (100, _RESETS):
            gc.collect()
            found_mb.append(f"{psutil.Process().memory_info().rss / 1e6:.0f}")
    return found_mb


if __name__ == "__main__":
    cases: dict[str, tuple[str, dict[str, Any]]] = {
        "gpqm": ("gpqm", {}),
        "tuned": ("tuned", {}),
        "airtime": ("airtime", {}),
        "airtime, shadowed, planned": ("airtime", {"shadowing_db": 6, "rate_control": "planned"}),
        "airtime, 2 relays": ("airtime", {"relays": 2}),
    }
    show(
        "A decision for 12 FAPs.",
        ("scheme", "mean, ms", "longest, ms"),
        [(name, *decision_ms(scheme, **keys)) for name, (scheme, keys) in cases.items()],
    )
    show(
        "The environment, with a period of 1 s and flights of 100 s.",
        ("FAPs", "a step / the engine's time", "a reset, in steps", "with a new layout"),
        [(str(faps), *agent_ratios(faps)) for faps in (3, 6, 12)],
    )
    show("Memory in MB.", ("after 100 resets", f"after {_RESETS:,}"), [memory_mb()])
