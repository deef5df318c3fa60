"""Fly a whole plan in the frame engine, and cut what happened into the frames of a replay."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gpqm.arrays import Floats
from gpqm.control.flown import flown_plan
from gpqm.control.single import simulate
from gpqm.engines.result import delay_ms, throughput_mbps
from gpqm.plan.energy import flight_s
from gpqm.plan.plan import Plan
from gpqm.scenario.settings import Traffic

MEASURES = {
    "throughput_mbps": ("Throughput", "Mbit/s"),
    "delay_ms": ("Mean delay", "ms"),
    "queued_packets": ("In all queues", "packets"),
    "power_dbm": ("Highest power", "dBm"),
}


@dataclass(frozen=True)
class Frames:
    """`plan` has a snapshot for each frame, and `measures` a value for the seconds that it spans.

    `link_mbps` is what each FAP's and relay's link carried of the traffic that was delivered.
    """

    plan: Plan
    measures: dict[str, Floats]
    link_mbps: Floats


def fly(plan: Plan, traffic: Traffic, run: int, seed: int, step_s: int) -> Frames:
    """From time 0, so that the queues are seen to fill."""
    seconds = math.ceil(flight_s(plan))
    whole = plan.simulation.model_copy(update={"warmup_s": 0, "duration_s": seconds})
    result = simulate(replace(plan, simulation=whole), traffic, run, seed=seed, engine="frame")
    plan = flown_plan(plan, result)
    starts = np.arange(0, seconds, step_s)
    spans_s = np.diff(starts, append=seconds)[:, None]
    counts = {name: np.add.reduceat(each, starts) / spans_s for name, each in result.counts.items()}
    totals = {name: each.sum(axis=1) for name, each in counts.items()}
    shown = plan.sampled(starts.astype(float))
    measures = {
        "throughput_mbps": throughput_mbps(totals),
        "delay_ms": delay_ms(totals),
        # By Little's law, and so over every queue on the way, the MAC's too.
        "queued_packets": totals["delay_sum_ns"] / 1e9,
        "power_dbm": shown.cells.power_dbm.max(axis=1),
    }
    fap_mbps = throughput_mbps(counts).reshape(len(starts), -1, len(plan.fap_ids)).sum(axis=1)
    return Frames(shown, measures, shown.cells.tree.by_link(fap_mbps[..., None]))
