"""One run of a network in the frame engine, with the result that ns-3's script would give."""

import sys
import threading
import time
from typing import Any

import numpy as np

from gpqm.engines.frame import meter
from gpqm.engines.frame.build import build_world
from gpqm.engines.frame.compiled import NONE
from gpqm.engines.frame.loop import advance
from gpqm.engines.frame.state import SECOND_NS, TCP_ACK, World
from gpqm.engines.frame.steps import step_middles
from gpqm.engines.frame.wiring import Wiring
from gpqm.errors import SimulatorError
from ns3_scenarios.network import Network
from ns3_scenarios.samples import (
    COUNTERS,
    DELAY_BINS_PER_DECADE,
    HOP_COUNTERS,
    RESULT_FORMAT,
    link_entry,
)
from ns3_scenarios.topology import Hop, topology_of

_LOADING_S = 3  # any longer, and it was not in the cache
_STRIDE_S = 50  # Python hears of Ctrl-C only between strides


def simulate(network: Network, traffic: str, run: int, seed: int) -> dict[str, Any]:
    """docs/files.md describes the result."""
    began_s = time.process_time()
    wiring, start_s = (
        Wiring(network, topology_of(network), traffic),
        network.traffic_start_s[traffic],
    )
    world = build_world(network, wiring, traffic, run, seed)
    setup_s = time.process_time() - began_s
    _load_machine_code(world)
    began_s, began_wall_s = time.process_time() - setup_s, time.perf_counter()
    try:
        for from_s in range(start_s, network.end_s, _STRIDE_S):
            advance(world, from_s * SECOND_NS, min(from_s + _STRIDE_S, network.end_s) * SECOND_NS)
    except MemoryError as error:
        raise SimulatorError(f"{error}: shorten them, or use --engine ns3") from None
    wall_s = time.perf_counter() - began_wall_s
    return {
        "format_version": RESULT_FORMAT,
        "traffic": traffic,
        "run": run,
        "seed": seed,
        "mode": "frame",
        "first_second": start_s,
        "warmup_s": network.warmup_s,
        "duration_s": network.duration_s,
        "faps": _samples(world, network.packet_bytes),
        **({"hops": _hop_totals(world, wiring)} if network.counts_hops else {}),
        "links": [_on_the_air(world, wiring, link) for link in wiring.topology.links],
        "delay_bins_per_decade": DELAY_BINS_PER_DECADE,
        "delay_histogram": _histogram(world),
        "gateway_tracks_m": _gateway_tracks_m(network, start_s),
        "simulate_wall_s": round(wall_s, 6),
        "cpu_s": round(time.process_time() - began_s, 6),
    }


def _load_machine_code(world: World) -> None:
    """By a run of no length, so that no timing counts it."""
    notice = threading.Timer(
        _LOADING_S, print, ["Compiling the frame engine. That is done once."], {"file": sys.stderr}
    )
    notice.start()
    try:
        advance(world, -1, -1)
    finally:
        notice.cancel()


def _samples(world: Any, packet_bytes: int) -> list[dict[str, Any]]:
    samples = []
    for counts, queued in zip(world.counts, _queued_packets(world), strict=True):
        columns = dict(zip(COUNTERS, counts.T, strict=True))
        for what in ("offered", "received"):
            columns[f"{what}_bytes"] = packet_bytes * columns[f"{what}_packets"]
        samples.append({name: column.tolist() for name, column in columns.items()})
        samples[-1]["queued_at_end"] = queued
    return samples


def _queued_packets(world: Any) -> list[int]:
    """Each flow's data in discs and in MAC queues, the packets on the air included."""
    held = [index for index in world.slots["unacknowledged"].tolist() if index != NONE]
    following = world.packets["next"][: world.run["used_packets"]].tolist()
    for index, _, packets in (*world.queues["line"].tolist(), *world.links["unsent"].tolist()):
        for _ in range(packets):
            held.append(index)
            index = following[index]
    flows = world.packets["flow"][held][world.packets["kind"][held] != TCP_ACK]
    return list(np.bincount(flows, minlength=len(world.flows)).tolist())


def _hop_totals(world: World, wiring: Wiring) -> list[dict[str, int]]:
    totals = []
    for link in wiring.topology.links:
        sender, receiver = wiring.topology.ends(link)
        counts = dict(zip(COUNTERS, world.link_counts[wiring.link_row(link)].tolist(), strict=True))
        totals.append(
            {"sender": sender, "receiver": receiver} | {n: counts[n] for n in HOP_COUNTERS}
        )
    return totals


def _on_the_air(world: World, wiring: Wiring, link: Hop) -> dict[str, Any]:
    counts = world.air_counts[wiring.link_row(link)].tolist()
    return link_entry(*wiring.topology.ends(link), wiring.topology.channel(link), counts)


def _histogram(world: World) -> dict[str, int]:
    middles_ns = step_middles(meter.DELAY_BITS, meter.DELAY_LEAST_OCTAVE, meter.DELAY_OCTAVES)
    bins = (DELAY_BINS_PER_DECADE * np.log10(middles_ns / 1e3)).astype(int)
    packets = np.bincount(bins, world.delay_steps)
    return {str(index): int(packets[index]) for index in np.flatnonzero(packets)}


def _gateway_tracks_m(network: Network, start_s: int) -> list[Any]:
    seconds = np.arange(start_s, network.end_s + 1)
    tracks_m = [
        [np.interp(seconds, network.times_s, axis_m) for axis_m in np.array(gateway.positions_m).T]
        for gateway in network.gateways
    ]
    return list(np.array(tracks_m).transpose(0, 2, 1).round(3).tolist())
