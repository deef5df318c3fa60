"""The packets that a constant, video or recorded source repeats. Both engines replay these."""

import functools
from dataclasses import dataclass

import numpy as np

from ns3_scenarios.classes import LEAST_PAYLOAD_BYTES, TrafficClass
from ns3_scenarios.tree import Floats, Ints

REPLAYED_SOURCES = ("constant", "video", "recorded")
_PHASE_STREAM = 13  # This keeps the phases apart from a run's other random draws.


@dataclass(frozen=True, eq=False)
class Pattern:
    """The wait before each packet of one cycle, and each packet's payload size.

    The waits are multiples of the mean wait, so that a flow's demand sets the pace of its replay.
    """

    gaps: Floats
    sizes_bytes: Ints

    @property
    def mean_bytes(self) -> float:
        return float(self.sizes_bytes.mean())

    @property
    def burst_packets(self) -> int:
        """The largest number of packets that are sent at one instant."""
        return int(np.diff(np.flatnonzero(self.gaps), append=len(self.gaps)).max())

    def start_at(self, phase: float) -> tuple[int, float]:
        """Return the first packet after this share of the cycle, and the wait for that packet."""
        due = np.cumsum(self.gaps)
        step = int(np.searchsorted(due, phase * due[-1], side="right"))
        return step, float(due[step] - phase * due[-1])


def pattern_of(traffic: TrafficClass, flow_mbps: float) -> Pattern:
    """Return the cycle of one flow. Only a video's cycle depends on the flow's mean demand."""
    return _pattern(traffic, round(flow_mbps, 9) if traffic.source == "video" else 0.0)


def mean_bytes(traffic: TrafficClass, flow_mbps: float) -> float:
    """Return the mean payload size of a class's packets."""
    is_replayed = traffic.source in REPLAYED_SOURCES
    return pattern_of(traffic, flow_mbps).mean_bytes if is_replayed else traffic.packet_bytes


def burst_packets(traffic: TrafficClass, flow_mbps: float) -> int:
    """Return the most packets that one flow of a class sends at one instant."""
    return pattern_of(traffic, flow_mbps).burst_packets if traffic.source in REPLAYED_SOURCES else 1


def phases(flows: int, run: int, seed: int) -> Floats:
    """Draw where in its cycle each flow starts, so that the flows are out of step."""
    return np.random.default_rng([seed, run, _PHASE_STREAM]).random(flows)


def recorded_mbps(traffic: TrafficClass) -> float:
    """Return the mean payload rate of a recording that is replayed at its own speed."""
    return 8 * sum(traffic.recorded_bytes) / float(_recorded_waits_us(traffic).sum())


@functools.lru_cache(maxsize=256)
def _pattern(traffic: TrafficClass, flow_mbps: float) -> Pattern:
    if traffic.source == "recorded":
        waits, bursts_bytes = _recorded_waits_us(traffic), np.array(traffic.recorded_bytes)
    elif traffic.source == "video":
        weights = np.ones(max(round(traffic.key_frame_s * traffic.frame_rate_hz), 1))
        weights[0] = traffic.key_frame_ratio
        frame_bytes = 1e6 * flow_mbps / 8 / traffic.frame_rate_hz
        waits, bursts_bytes = np.ones(len(weights)), frame_bytes * weights / weights.mean()
    else:
        waits, bursts_bytes = np.ones(1), np.array([traffic.packet_bytes])
    return _in_packets(waits, bursts_bytes.round().astype(np.int64), traffic.packet_bytes)


def _recorded_waits_us(traffic: TrafficClass) -> Floats:
    """Return the wait before each recorded packet. The replay starts over after a mean pause."""
    waits_us = np.diff(np.array(traffic.recorded_us, dtype=float))
    return np.append(waits_us[waits_us > 0].mean(), waits_us)


def _in_packets(waits: Floats, bursts_bytes: Ints, packet_bytes: int) -> Pattern:
    """Cut each burst into full packets and a remainder, which are all sent at once."""
    counts = np.maximum(-(-bursts_bytes // packet_bytes), 1)
    ends = counts.cumsum()
    gaps, sizes_bytes = np.zeros(ends[-1]), np.full(ends[-1], packet_bytes)
    gaps[ends - counts] = waits
    remainders_bytes = bursts_bytes - (counts - 1) * packet_bytes
    sizes_bytes[ends - 1] = np.maximum(remainders_bytes, LEAST_PAYLOAD_BYTES)
    return Pattern(gaps / gaps.mean(), sizes_bytes)
