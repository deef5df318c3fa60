"""Estimate a run's processor time and disk space from its plan."""

import random
import statistics
import timeit

from gpqm.campaign.definition import Traffic
from gpqm.campaign.store.manifest import Comparison, Mode
from gpqm.models import queueing
from gpqm.plan.plan import Plan
from gpqm.plan.prediction import Prediction, clusters

# All times are for a processor that takes this long over the sort in `machine_pace`.
_SORT_S = 9.5e-3
LOAD_S = 11.0
# Every UAV on a channel handles every frame.
_PER_PACKET_S = 14e-6
_PER_FRAME_S = 150e-6
_PER_FRAME_HEARD_S = {"exact": 60e-6, "fast": 30e-6}
_ONOFF_FRAMES = 0.9
_TCP_PER_PACKET_S = 60e-6
_TCP_PACKETS_PER_S = 27_000
_TCP_FRAMES_PER_S = 1_700
# A panel's figures, and their copies in the report.
_PANEL_S, _PANEL_BYTES, _CURVE_BYTES = 1.2, 160_000, 32_000


def machine_pace() -> float:
    """What this machine multiplies the estimates by, as of now.

    Like ns-3, a sort chases pointers and branches, and it costs the same in every Python version.
    """
    numbers = random.Random(0).sample(range(50_000), 50_000)
    return statistics.median(timeit.repeat(lambda: sorted(numbers), repeat=31, number=1)) / _SORT_S


def simulated_s(plan: Plan, traffic: Traffic) -> int:
    return plan.simulation.warmup_s + plan.simulation.duration_s - plan.traffic_start_s(traffic)


def cost_s(plan: Plan, prediction: Prediction, traffic: Traffic, mode: Mode) -> float:
    per_second_s = 0.0
    for _, members in clusters(plan):
        carried_mbps = prediction.throughput_mbps[plan.window][:, members].sum(axis=1).mean()
        packets = float(queueing.packets_per_s(carried_mbps, plan.simulation.packet_bytes))
        frames = prediction.frames_per_s[plan.window][:, members].sum(axis=1).mean()
        packets_s = packets * _PER_PACKET_S
        if traffic == "onoff":
            frames *= _ONOFF_FRAMES
        elif traffic == "tcp":
            width = plan.radio.channel_width_mhz / 160
            packets_s, frames = width * _TCP_PACKETS_PER_S * _TCP_PER_PACKET_S, _TCP_FRAMES_PER_S
        per_second_s += packets_s + frames * (
            _PER_FRAME_S + members.sum() * _PER_FRAME_HEARD_S[mode]
        )
    return round(0.05 + float(per_second_s) * simulated_s(plan, traffic), 3)


def report_cost(comparisons: list[Comparison]) -> tuple[float, int]:
    """Seconds and bytes. A sweep draws fewer figures for each value, and three more in all."""
    seconds = size = 0.0
    for comparison in comparisons:
        panels = 1 + (len(comparison.panels()) - 1) * (0.5 if comparison.sweep_key else 1)
        seconds += panels * _PANEL_S
        size += panels * (_PANEL_BYTES + _CURVE_BYTES * len({c.scheme for c in comparison.cells}))
    return seconds, int(size)


def size_bytes(plan: Plan, traffic: Traffic) -> int:
    """A result file, and its row in sem's database."""
    faps, gateways = len(plan.gateway_of), len(plan.channels)
    return 2300 + 290 * faps + simulated_s(plan, traffic) * (70 * faps + 22 * gateways)
