"""How the frame engine's time and a worker's memory grow with the window and the FAPs."""

from pathlib import Path

import psutil

from bonnmotion import random_waypoint
from gpqm.control.plans import make_plan
from gpqm.engines.batch import run_plans
from gpqm.engines.frame.pool import FramePool
from gpqm.scenario.keys.settings import TRAFFIC_NAMES, Traffic
from gpqm.scenario.load import load_scenario
from scripts.studies.tables import show

SIZES = ((12, 70), (12, 700), (120, 70))
TRAFFIC: tuple[Traffic, ...] = ("poisson", "tcp")


def cost(faps: int, seconds: int, traffic: Traffic) -> tuple[float, float]:
    """Processor seconds, and the peak in MB of a worker that has done nothing else. Linux only."""
    settings = {
        "positions_m": random_waypoint(faps, seed=1).sample([0])[0].tolist(),
        "demand_share": [0.25, 0.75, 0.9],
        "max_power_dbm": 36,
        "best_effort": True,
        "warmup_s": 0,
        "duration_s": seconds,
    }
    with FramePool(1) as pool:
        plan = make_plan(load_scenario("reference", settings))
        (result,) = run_plans(pool, [plan], traffic, mode="frame")
        (worker,) = psutil.Process().children()
        status = Path(f"/proc/{worker.pid}/status").read_text()
    return result.raw["cpu_s"], 1.024e-3 * int(status.split("VmHWM:")[1].split()[0])


if __name__ == "__main__":
    rows = []
    for kind in TRAFFIC:
        costs = {size: cost(*size, kind) for size in SIZES}
        rows += [
            (TRAFFIC_NAMES[kind], *map(str, size), f"{cpu_s / costs[SIZES[0]][0]:.1f}", f"{mb:.0f}")
            for size, (cpu_s, mb) in costs.items()
        ]
    show(
        "GPQM on hovering FAPs.",
        ("traffic", "FAPs", "window, s", "time, relative", "peak, MB"),
        rows,
    )
