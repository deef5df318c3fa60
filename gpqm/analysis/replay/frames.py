"""Fly a whole plan in the frame engine, and cut what happened into the frames of a replay."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gpqm.arrays import Floats
from gpqm.control.air.flown import flown_plan
from gpqm.control.air.reporting import link_rows
from gpqm.engines.flight import Flight
from gpqm.engines.registry import engine_for
from gpqm.engines.result import RunResult, delay_ms, ratio, throughput_mbps
from gpqm.engines.result_file import result_of
from gpqm.plan.analysis.energy import flight_s
from gpqm.plan.plan import Plan
from gpqm.progress import counting
from gpqm.running.single import simulate
from gpqm.scenario.keys.settings import Traffic
from ns3_scenarios.samples import COUNTERS

MEASURES = {
    "throughput_mbps": ("Throughput", "Mbit/s"),
    "delay_ms": ("Mean delay", "ms"),
    "queued_packets": ("In all queues", "packets"),
    "power_dbm": ("Highest power", "dBm"),
}
_MUCH_LOSS = 0.05
_MCS_SUM, _PACKETS = map(COUNTERS.index, ("mcs_sum", "sent_mpdus"))


@dataclass(frozen=True)
class Frames:
    """`plan` has a snapshot for each frame, and `measures` a value for the seconds that it spans.

    `link_mbps` is what each FAP's and relay's link carried of the traffic that was delivered, and
    `link_mcs` the mean over the packets that it sent. The `worst_frame` is that of the most
    loss, or of the longest delay if no frame loses much.
    """

    plan: Plan
    measures: dict[str, Floats]
    link_mbps: Floats
    link_mcs: Floats
    worst_frame: int


def fly(plan: Plan, traffic: Traffic, run: int, seed: int, step_s: int) -> Frames:
    """From time 0, so that the queues are seen to fill."""
    seconds = math.ceil(flight_s(plan))
    whole = plan.simulation.model_copy(update={"warmup_s": 0, "duration_s": seconds})
    plan = replace(plan, simulation=whole)
    if plan.control:
        plan = flown_plan(plan, simulate(plan, traffic, run, seed=seed, engine="frame"))
    result, sent = _flown_by_the_second(plan, traffic, run, seed)
    starts = np.arange(0, seconds, step_s)
    spans_s = np.diff(starts, append=seconds)[:, None]
    counts = {name: np.add.reduceat(each, starts) / spans_s for name, each in result.counts.items()}
    totals = {name: each.sum(axis=1) for name, each in counts.items()}
    shown = plan.sampled(starts.astype(float))
    measures = {
        "throughput_mbps": throughput_mbps(totals),
        "delay_ms": delay_ms(totals),
        # By Little's law, and so over every queue on the way, the MAC's too.
        # That counts only the packets that arrive, so it says nothing while none does.
        "queued_packets": np.where(
            totals["received_packets"] > 0, totals["delay_sum_ns"] / 1e9, np.nan
        ),
        "power_dbm": shown.network.power_dbm.max(axis=1),
    }
    fap_mbps = throughput_mbps(counts).reshape(len(starts), -1, len(plan.fap_ids)).sum(axis=1)
    sent = np.add.reduceat(sent, starts)
    link_mcs = ratio(sent[..., _MCS_SUM], sent[..., _PACKETS])
    lost = np.nan_to_num(1 - ratio(totals["received_packets"], totals["offered_packets"]))
    badness = lost if lost.max() > _MUCH_LOSS else np.nan_to_num(measures["delay_ms"])
    link_mbps = shown.network.tree.by_link(fap_mbps[..., None])
    return Frames(shown, measures, link_mbps, link_mcs, int(badness.argmax()))


def _flown_by_the_second(
    plan: Plan, traffic: Traffic, run: int, seed: int
) -> tuple[RunResult, Floats]:
    """With the counters by second and child, which a result only has for the FAPs."""
    with engine_for(plan, "frame", fast=False).starter() as start:
        flight = Flight(start, plan.config, traffic, run, seed)
        rows = link_rows(flight.topology, plan.direction == "downlink")[: len(plan.child_uavs)]
        sent = []
        for second in counting("simulating the seconds", range(flight.now_s, flight.end_s)):
            flight.advance(second + 1)
            sent.append((flight.last_second()[1][rows] * (rows >= 0)[..., None]).sum(axis=1))
        return result_of(flight.finish()), np.array(sent, dtype=float)
