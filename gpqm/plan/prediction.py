"""What a plan should achieve under Poisson traffic, by the channel model and by the paper's."""

from dataclasses import dataclass, replace

import numpy as np

from gpqm.arrays import Flags, Floats
from gpqm.models import propagation, queueing
from gpqm.models.contention import Load, Outcome, share_channel
from gpqm.models.link import Link
from gpqm.plan.backhaul_prediction import predict_backhaul
from gpqm.plan.cells import cells_of
from gpqm.plan.disciplines import DISCS
from gpqm.plan.plan import Plan
from gpqm.scenario.mcs_table import link_model
from ns3_scenarios.defaults import BACKLOG

_RED_STANDING_PACKETS = 20
_CODEL_TARGET_S = 5e-3
_CODEL_RAMP_PER_S2 = 50  # the drop rate rises by 1 / (2 interval^2) each second


@dataclass(frozen=True)
class Prediction:
    """Arrays of shape (snapshots, FAPs). The `paper_` ones are Eq. 5 and Eq. 7."""

    throughput_mbps: Floats
    delay_ms: Floats
    loss_ratio: Floats
    frames_per_s: Floats
    paper_delay_ms: Floats
    paper_loss_ratio: Floats

    def fields(self) -> dict[str, Floats]:
        """As a plan file names them."""
        return {
            name if name.startswith("paper_") else f"predicted_{name}": values
            for name, values in vars(self).items()
        }

    def totals(self, window: slice) -> tuple[float, float]:
        """The aggregate throughput in Mbit/s, and the mean delay of its packets in ms."""
        mbps = self.throughput_mbps[window]
        weighted_ms = (mbps * self.delay_ms[window]).sum()
        return float(mbps.sum(axis=1).mean()), float(weighted_ms / max(mbps.sum(), 1e-12))


def predict(plan: Plan) -> Prediction:
    """Each snapshot in its steady state. FAPs are taken to hear each other."""
    packet_bytes = plan.simulation.packet_bytes
    carried, delay_s, frames_per_s = predict_backhaul(plan) if plan.backhaul else _one_hop(plan)
    rho = plan.demand_mbps / plan.capacity_mbps
    mu = queueing.packets_per_s(plan.capacity_mbps, packet_bytes)
    return Prediction(
        throughput_mbps=carried * plan.two_way_mbps,
        delay_ms=1e3 * delay_s,
        loss_ratio=1 - carried,
        frames_per_s=frames_per_s,
        paper_delay_ms=1e3 * queueing.mean_delay_s(rho, mu),
        paper_loss_ratio=queueing.loss_ratio(rho, plan.queue_packets),
    )


def _one_hop(plan: Plan) -> tuple[Floats, Floats, Floats]:
    model = link_model(plan.radio, plan.calibration, plan.simulation.packet_bytes)
    carried, delay_s, frames_per_s = np.empty((3, *plan.demand_mbps.shape))
    for gateway, members in clusters(plan):
        gateway_m = plan.gateway_positions_m[:, gateway, None]
        distances_m = propagation.distances_m(gateway_m, plan.fap_positions_m[:, members])
        snr_db = propagation.snr_db(
            plan.power_dbm[:, gateway, None], distances_m, plan.channels[gateway]
        )
        outcome = _cluster(plan, members, model.at(snr_db))
        carried[:, members], delay_s[:, members] = outcome.carried, outcome.delay_s
        frames_per_s[:, members] = outcome.frames_per_s
    return carried, delay_s, frames_per_s


def hidden_snapshots(plan: Plan) -> Flags:
    """Where two FAPs on one channel are, on average, too weak for each other to sense."""
    hidden, cells = np.zeros(len(plan.times_s), dtype=bool), cells_of(plan)
    for channel in set(cells.channels):
        is_on = np.array(cells.channels)[cells.parents] == channel
        # While a child is on another channel, one that is on this stands in for it.
        first_m = np.take_along_axis(cells.children_m, is_on.argmax(axis=1)[:, None, None], axis=1)
        positions_m = np.where(is_on[..., None], cells.children_m, first_m)[:, is_on.any(axis=0)]
        if not positions_m.size:
            continue
        power_dbm = np.where(is_on, cells.uplink_power_dbm, 200).min(axis=1)
        # Pairs cost n^2, so the bounding box settles what it can: its longest side is a distance
        # that some pair exceeds, and its diagonal one that none does.
        sides_m = np.ptp(positions_m, axis=1)
        reach_m = propagation.range_m(
            power_dbm, propagation.PREAMBLE_DBM - propagation.NOISE_DBM, channel
        )
        hidden |= sides_m.max(axis=1) > reach_m
        unsure = ~hidden & (np.linalg.norm(sides_m, axis=1) > reach_m)
        hidden[unsure] = (
            propagation.hearing_power_dbm(positions_m[unsure], channel) > power_dbm[unsure]
        )
    return hidden


def clusters(plan: Plan) -> list[tuple[int, Flags]]:
    return [(gateway, plan.gateway_of == gateway) for gateway in np.unique(plan.gateway_of)]


def _cluster(plan: Plan, members: Flags, link: Link) -> Outcome:
    arrivals = queueing.packets_per_s(plan.demand_mbps[:, members], plan.simulation.packet_bytes)
    limit = plan.queue_packets[:, members].astype(float)
    windows = plan.cw_min[:, members].astype(float), plan.cw_max[:, members].astype(float)
    if plan.discipline == BACKLOG:
        return share_channel(link, Load(arrivals, limit, np.array(np.inf), *windows, True))
    downlink = plan.direction == "downlink"
    mac = np.full(limit.shape, float(plan.mac_queue_packets))
    if downlink:  # the FAPs share the gateway's MAC queue
        mac = np.maximum(mac * (arrivals + 1) / (arrivals + 1).sum(axis=1, keepdims=True), 1)

    def with_disc(packets: Floats) -> Outcome:
        frame = 2 * mac if downlink else mac  # a FAP's turn comes when its share is fullest
        return share_channel(link, Load(arrivals, mac + packets, frame, *windows, False, downlink))

    if plan.discipline == DISCS["red"]:
        return with_disc(np.minimum(limit, _RED_STANDING_PACKETS))
    outcome = with_disc(limit)
    if plan.discipline not in (DISCS["codel"], DISCS["fqcodel"]):
        return outcome
    # CoDel drops ever faster, but UDP does not slow down: the queue grows until the drops catch up.
    age_s = np.maximum(plan.times_s - plan.traffic_start_s("poisson"), 0)[:, None] + 0.5
    grown = arrivals * (1 - outcome.carried) * age_s - _CODEL_RAMP_PER_S2 / 2 * age_s**2
    settled = with_disc(np.minimum(np.maximum(grown, _CODEL_TARGET_S * arrivals), limit))
    # That backlog sets the delay alone: unlike DropTail, CoDel lets bursts run past it.
    return replace(outcome, delay_s=settled.delay_s)
