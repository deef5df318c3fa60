"""What the benchmarks share."""

import time
from collections.abc import Callable
from typing import Any

from gpqm.scenario.load import load_scenario
from gpqm.scenario.scenario import Scenario

PAPER_DEMAND = {"network.demand_share": [0.25, 0.75, 0.9], "radio.max_power_dbm": 36}


def moving(faps: int, seconds: int, **more: Any) -> Scenario:
    """The first shipped trace of this many FAPs, measured from time 0."""
    window = {"simulation.warmup_s": 0, "simulation.duration_s": seconds}
    return load_scenario(f"rwp-{faps}faps-1", PAPER_DEMAND | window | more)


def best_time_s(action: Callable[[], object], repeats: int = 3) -> float:
    times_s = []
    for _ in range(repeats):
        began_s = time.perf_counter()
        action()
        times_s.append(time.perf_counter() - began_s)
    return min(times_s)
