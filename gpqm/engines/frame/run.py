"""One run of a network in the frame engine, with the result that ns-3's script would give."""

import sys
import time
from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np
from numba.core import event

from gpqm.arrays import Floats, Ints
from gpqm.engines.frame import meter
from gpqm.engines.frame.build import build_world
from gpqm.engines.frame.compiled import NONE
from gpqm.engines.frame.loop import advance
from gpqm.engines.frame.orders import OrderWriter
from gpqm.engines.frame.state import SECOND_NS, TCP_ACK, World
from gpqm.engines.frame.steps import step_middles
from gpqm.engines.frame.wiring import Wiring
from gpqm.engines.result import merged
from gpqm.errors import SimulatorError
from ns3_scenarios.run_config import RunConfig
from ns3_scenarios.samples import (
    COUNTERS,
    DELAY_BINS_PER_DECADE,
    HOP_COUNTERS,
    RESULT_FORMAT,
    delay_entries,
    link_entry,
)
from ns3_scenarios.steering import Steering
from ns3_scenarios.topology import Hop, Topology


class FrameSimulation:
    def __init__(
        self, config: RunConfig, topology: Topology, traffic: str, run: int, seed: int
    ) -> None:
        began_s = time.process_time()
        self._config, self._wiring = config, Wiring(config, topology)
        self._world = build_world(config, self._wiring, traffic, run, seed)
        self._labels = {"traffic": traffic, "run": run, "seed": seed, "mode": "frame"}
        self._start_s = self._now_s = config.traffic_start_s[traffic]
        setup_s = time.process_time() - began_s
        _load_machine_code(self._world)
        self._began_s, self._wall_s = time.process_time() - setup_s, 0.0

    def advance(self, until_s: int, gains_db: Floats | None) -> None:
        began_s = time.perf_counter()
        if gains_db is not None:
            self._world = self._world._replace(site_gains=np.exp(gains_db * (np.log(10) / 10)))
        try:
            advance(self._world, self._now_s * SECOND_NS, until_s * SECOND_NS)
        except MemoryError as error:
            raise SimulatorError(f"{error}: shorten them, or use --engine ns3") from None
        self._now_s = until_s
        self._wall_s += time.perf_counter() - began_s

    def steer(self, steering: Steering) -> None:
        self._order_writer.steer(self._world, steering, self._now_s)

    def last_second(self) -> tuple[Any, Any]:
        world: Any = self._world
        second = self._now_s - 1 - self._start_s
        flows = world.counts[:, second].copy()
        for counter, field in (
            (meter.OFFERED_PACKETS, "undrawn_packets"),
            (meter.OFFERED_BYTES, "undrawn_bytes"),
        ):
            np.add.at(flows[:, counter], world.sources["flow"], world.sources[field])
        return merged(flows, self._first_flows), world.link_counts[self._link_rows, second]

    @cached_property
    def _order_writer(self) -> OrderWriter:
        return OrderWriter(self._wiring)

    @cached_property
    def _link_rows(self) -> Ints:
        return np.array([*map(self._wiring.link_row, self._wiring.topology.links)])

    @cached_property
    def _first_flows(self) -> Ints:
        """The first of the topology's flows in each column of the result."""
        return np.unique([flow.column for flow in self._wiring.topology.flows], return_index=True)[
            1
        ]

    def result(self) -> dict[str, Any]:
        world, config, wiring = self._world, self._config, self._wiring
        lead_s = config.warmup_s - self._start_s
        return {
            "format_version": RESULT_FORMAT,
            **self._labels,
            "first_second": self._start_s,
            "warmup_s": config.warmup_s,
            "duration_s": config.duration_s,
            "faps": _samples(world, self._first_flows),
            **({"hops": _hop_totals(world, wiring, lead_s)} if config.counts_hops else {}),
            "links": [_on_the_air(world, wiring, link) for link in wiring.topology.links],
            **delay_entries(config.network.flows.classes, [*map(_histogram, world.delay_steps)]),
            "gateway_tracks_m": _gateway_tracks_m(config, world, self._start_s),
            "simulate_wall_s": round(self._wall_s, 6),
            "cpu_s": round(time.process_time() - self._began_s, 6),
        }


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """numba tells it only of what was not in the cache."""

    def on_start(self, begun: event.Event) -> None:
        if begun.data["dispatcher"] is advance:
            print("Compiling the frame engine. That is done once.", file=sys.stderr)

    def on_end(self, ended: event.Event) -> None:
        """numba asks for this method too."""


def _load_machine_code(world: World) -> None:
    """By a run of no length, so that no timing counts it."""
    if getattr(advance, "signatures", None):
        return
    with event.install_listener("numba:compile", _CompileNotice()):
        advance(world, -1, -1)


def _samples(world: Any, first_flows: Ints) -> list[dict[str, Any]]:
    queued = np.add.reduceat(_queued_packets(world), first_flows).tolist()
    return [
        dict(zip(COUNTERS, counts.T.tolist(), strict=True)) | {"queued_at_end": packets}
        for counts, packets in zip(merged(world.counts, first_flows), queued, strict=True)
    ]


def _queued_packets(world: Any) -> list[int]:
    """Each flow's data in discs and in MAC queues, the packets on the air included."""
    held = [index for index in world.slots["unacknowledged"].tolist() if index != NONE]
    following = world.packets["next"][: world.run["used_packets"]].tolist()
    for index, _, packets in (*world.queues["line"].tolist(), *world.agreements["unsent"].tolist()):
        for _ in range(packets):
            held.append(index)
            index = following[index]
    flows = world.packets["flow"][held][world.packets["kind"][held] != TCP_ACK]
    return list(np.bincount(flows, minlength=len(world.flows)).tolist())


def _hop_totals(world: World, wiring: Wiring, lead_s: int) -> list[dict[str, int]]:
    totals = []
    for link in wiring.topology.links:
        sender, receiver = wiring.topology.ends(link)
        in_window = world.link_counts[wiring.link_row(link), lead_s:].sum(axis=0)
        counts = dict(zip(COUNTERS, in_window.tolist(), strict=True))
        totals.append(
            {"sender": sender, "receiver": receiver} | {n: counts[n] for n in HOP_COUNTERS}
        )
    return totals


def _on_the_air(world: World, wiring: Wiring, link: Hop) -> dict[str, Any]:
    counts = world.air_counts[wiring.link_row(link)].tolist()
    return link_entry(*wiring.topology.ends(link), wiring.topology.channel(link), counts)


def _histogram(delay_steps: Ints) -> Counter[int]:
    middles_ns = step_middles(meter.DELAY_BITS, meter.DELAY_LEAST_OCTAVE, meter.DELAY_OCTAVES)
    bins = (DELAY_BINS_PER_DECADE * np.log10(middles_ns / 1e3)).astype(int)
    packets = np.bincount(bins, delay_steps)
    return Counter({int(index): int(packets[index]) for index in np.flatnonzero(packets)})


def _gateway_tracks_m(config: RunConfig, world: World, start_s: int) -> list[Any]:
    seconds = np.arange(start_s, config.end_s + 1)
    tracks_m = [
        [np.interp(seconds, config.times_s, axis_m) for axis_m in world.positions_m[:, node].T]
        for node in config.network.tree.faps + np.arange(config.network.tree.gateways)
    ]
    return list(np.array(tracks_m).transpose(0, 2, 1).round(3).tolist())
