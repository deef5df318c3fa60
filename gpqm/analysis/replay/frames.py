"""Fly a whole plan in the frame engine, and cut what happened into the frames of a replay."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gpqm.arrays import Floats
from gpqm.engines.result import delay_ms, throughput_mbps
from gpqm.engines.single import simulate
from gpqm.plan.backhaul import links_taken
from gpqm.plan.cells import cells_of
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
    starts = np.arange(0, seconds, step_s)
    spans_s = np.diff(starts, append=seconds)[:, None]
    counts = {name: np.add.reduceat(each, starts) / spans_s for name, each in result.counts.items()}
    totals = {name: each.sum(axis=1) for name, each in counts.items()}
    shown = _at(plan, starts.astype(float))
    measures = {
        "throughput_mbps": throughput_mbps(totals),
        "delay_ms": delay_ms(totals),
        # By Little's law, and so over every queue on the way, the MAC's too.
        "queued_packets": totals["delay_sum_ns"] / 1e9,
        "power_dbm": cells_of(shown).power_dbm.max(axis=1),
    }
    fap_mbps = throughput_mbps(counts).reshape(len(starts), -1, len(plan.fap_ids)).sum(axis=1)
    return Frames(shown, measures, _link_mbps(shown, fap_mbps))


def _at(plan: Plan, times_s: Floats) -> Plan:
    """UAVs fly straight between snapshots, and all else holds."""

    def flown_m(tracks_m: Floats) -> Floats:
        place = np.interp(times_s, plan.times_s, np.arange(len(plan.times_s)))
        share, after = (place % 1)[:, None, None], np.ceil(place).astype(int)
        return np.asarray((1 - share) * tracks_m[place.astype(int)] + share * tracks_m[after])

    held = plan.at(np.maximum(np.searchsorted(plan.times_s, times_s, side="right") - 1, 0))
    return replace(
        held,
        times_s=times_s,
        fap_positions_m=flown_m(plan.fap_positions_m),
        gateway_positions_m=flown_m(plan.gateway_positions_m),
        backhaul=held.backhaul
        and replace(held.backhaul, relay_positions_m=flown_m(plan.relay_positions_m)),
    )


def _link_mbps(plan: Plan, fap_mbps: Floats) -> Floats:
    if not plan.backhaul:
        return fap_mbps
    taken = links_taken(plan.backhaul.parents, len(plan.fap_ids))
    return np.asarray(np.einsum("tf,tfc->tc", fap_mbps, taken))
