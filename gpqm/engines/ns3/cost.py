"""Estimate an ns-3 run's processor time and disk space from its plan."""

from gpqm.engines.job import Mode
from gpqm.engines.protocol import Cost
from gpqm.models import queueing
from gpqm.plan.analysis.prediction import Prediction
from gpqm.plan.plan import Plan
from gpqm.scenario.keys.settings import Traffic

# Every UAV on a channel handles every frame.
_PER_PACKET_S = 14e-6
_PER_FRAME_S = 150e-6
_PER_FRAME_HEARD_S = {"exact": 60e-6, "fast": 30e-6}
_ONOFF_FRAMES = 0.9
_TCP_PER_PACKET_S = 60e-6
_TCP_PACKETS_PER_S = 27_000
_TCP_FRAMES_PER_S = 1_700


def run_cost(plan: Plan, prediction: Prediction, traffic: Traffic, mode: Mode) -> Cost:
    per_second_s = 0.0
    for gateway in set(plan.gateway_of):
        members = plan.gateway_of == gateway
        carried_mbps = prediction.throughput_mbps[plan.window][:, members].sum(axis=1).mean()
        packets = float(queueing.packets_per_s(carried_mbps, plan.simulation.packet_bytes))
        frames = prediction.frames_per_s[plan.window][:, members].sum(axis=1).mean()
        packets_s = packets * _PER_PACKET_S
        if traffic == "onoff":
            frames *= _ONOFF_FRAMES
        elif plan.has_tcp(traffic):
            width = plan.radio.channel_width_mhz / 160
            packets_s, frames = width * _TCP_PACKETS_PER_S * _TCP_PER_PACKET_S, _TCP_FRAMES_PER_S
        per_second_s += packets_s + frames * (
            _PER_FRAME_S + members.sum() * _PER_FRAME_HEARD_S[mode]
        )
    # A relayed packet is handled once for each hop.
    per_second_s *= float(plan.network.tree.hops_taken.sum(axis=2).mean())
    seconds, faps = plan.simulated_s(traffic), len(plan.gateway_of)
    # A result file, and its row in sem's database.
    size_bytes = 2300 + 290 * faps + seconds * (70 * faps + 22 * len(plan.channels))
    return Cost(round(0.05 + float(per_second_s) * seconds, 3), size_bytes)
