"""What a plan should achieve under Poisson traffic, by an analytic model and by the paper's."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gpqm.arrays import Flags, Floats
from gpqm.models import propagation, queueing
from gpqm.models.contention import Load, Outcome, share_channel
from gpqm.models.link import Link
from gpqm.plan.disciplines import DISCS
from gpqm.plan.plan import Plan
from gpqm.scenario.mcs_table import at_width, link_model
from ns3_scenarios.defaults import BACKLOG, STANDARD_CW
from ns3_scenarios.network import members_m

_RED_STANDING_PACKETS = 20
_CODEL_TARGET_S = 5e-3
_CODEL_RAMP_PER_S2 = 50  # the drop rate rises by 1 / (2 interval^2) each second


@dataclass(frozen=True)
class Prediction:
    """Arrays of shape (snapshots, FAPs). The `paper_` ones are Eq. 5 and Eq. 7.

    `held_s` is for how long each snapshot is in force within the window. `trials` counts the runs
    in the frame engine that the figures are means of, and is 0 for the analytic model. `chance`
    is how likely a run is to keep the promise, and `weakest_link` is the sender and the receiver,
    by their places among the UAVs, that are the likeliest to break it. `classes` has each
    traffic class's figures over the trials, as `gpqm simulate --json` gives them for a run.
    """

    throughput_mbps: Floats
    delay_ms: Floats
    loss_ratio: Floats
    frames_per_s: Floats
    paper_delay_ms: Floats
    paper_loss_ratio: Floats
    held_s: Floats
    trials: int = 0
    chance: float = math.nan
    weakest_link: tuple[int, int] | None = None
    classes: dict[str, dict[str, Any]] = field(default_factory=dict)

    def fields(self) -> dict[str, Floats]:
        """As a plan file names them."""
        return {
            name if name.startswith("paper_") else f"predicted_{name}": values
            for name, values in vars(self).items()
            if name != "held_s" and isinstance(values, np.ndarray)
        }

    def totals(self, window: slice) -> tuple[float, float]:
        """The aggregate throughput in Mbit/s, and the mean delay of its packets in ms."""
        held_s = self.held_s[window] + 1e-9
        mbit = self.throughput_mbps[window] * held_s[:, None]
        weighted_ms = (mbit * self.delay_ms[window]).sum()
        return float(mbit.sum() / held_s.sum()), float(weighted_ms / max(mbit.sum(), 1e-12))


def modelled(plan: Plan) -> Prediction:
    """Each snapshot in its steady state. All radios on a channel are taken to hear each other.

    Each link is offered all the demand that is routed over it, whatever was lost before. It has
    the site's known gain, without shadowing.
    """
    network, packet_bytes = plan.network, plan.simulation.packet_bytes
    tree, taken = network.tree, network.tree.hops_taken
    delivered_mbps, weighted_s, frames_per_s = np.zeros((3, *plan.demand_mbps.shape))
    flows_on_link = np.maximum(tree.by_link(1), 1)
    for mbps, links in zip((network.up_mbps, network.down_mbps), _outcomes(plan), strict=True):
        through_mbps = mbps * np.where(taken, tree.by_hop(links.carried), 1).prod(axis=2)
        delivered_mbps += through_mbps
        weighted_s += through_mbps * (taken * tree.by_hop(links.delay_s)).sum(axis=2)
        frames_per_s += (taken * tree.by_hop(links.frames_per_s / flows_on_link)).sum(axis=2)
    offered_mbps = plan.two_way_mbps
    rho = plan.demand_mbps / plan.capacity_mbps
    mu = queueing.packets_per_s(plan.capacity_mbps, packet_bytes)
    start_s, end_s = plan.simulation.warmup_s, plan.simulation.warmup_s + plan.simulation.duration_s
    return Prediction(
        throughput_mbps=delivered_mbps,
        delay_ms=1e3 * weighted_s / np.maximum(delivered_mbps, 1e-12),
        loss_ratio=(offered_mbps - delivered_mbps) / np.maximum(offered_mbps, 1e-12),
        frames_per_s=frames_per_s,
        paper_delay_ms=1e3 * queueing.mean_delay_s(rho, mu),
        paper_loss_ratio=queueing.loss_ratio(rho, plan.queue_packets),
        held_s=np.diff(np.clip([start_s, *plan.times_s[1:], end_s], start_s, end_s)),
    )


def _outcomes(plan: Plan) -> list[Outcome]:
    """Of each child's link, upward and then downward."""
    network, senders = plan.network, _senders(plan)
    power_dbm = np.hstack([network.uplink_power_dbm, network.tree.of_parents(network.power_dbm)])
    ends_m = [np.tile(each_m, (1, 2, 1)) for each_m in (network.children_m, network.parents_m)]
    children = network.parents.shape[1]
    is_used = np.repeat([plan.direction != "downlink", plan.direction != "uplink"], children)
    wholes = np.zeros((3, *power_dbm.shape))
    for (channel, width_mhz), has_child in network.media.items():
        is_on = np.tile(has_child, 2) & is_used
        if not (ever := is_on.any(axis=0)).any():
            continue
        snr_db = plan.site.snr_db(power_dbm, ends_m[0], ends_m[1], channel)
        radio = at_width(plan.radio, plan.calibration, width_mhz)
        link = link_model(*radio, plan.simulation.packet_bytes).at(snr_db[:, ever])
        # While a link is on another channel, it is given no traffic and an endless window here.
        own = _Senders(
            arrivals=(is_on * senders.arrivals)[:, ever],
            queues=senders.queues[:, ever],
            disc_packets=senders.disc_packets[:, ever],
            mac_packets=senders.mac_packets[:, ever],
            windows=np.where(is_on, senders.windows, 1e9)[..., ever],
        )
        take_turns = plan.direction == "downlink" and network.channels.count(channel) == 1
        outcome = _through_queues(plan, link, own, take_turns)
        for whole, part in zip(wholes, vars(outcome).values(), strict=True):
            whole[is_on] = part[is_on[:, ever]]
    return [Outcome(*half) for half in np.split(wholes, 2, axis=2)]


@dataclass(frozen=True)
class _Senders:
    """Arrays of shape (snapshots, links). `windows` holds two: cw_min and cw_max."""

    arrivals: Floats
    queues: Floats
    disc_packets: Floats
    mac_packets: Floats
    windows: Floats


def _senders(plan: Plan) -> _Senders:
    """Every link upward, and then every link downward."""
    network = plan.network
    tree = network.tree
    up, down = (
        tree.by_link(queueing.packets_per_s(mbps, plan.simulation.packet_bytes)[..., None])
        for mbps in (network.up_mbps, network.down_mbps)
    )
    # Downward, a hub's children share its one MAC queue.
    by_hub = np.einsum("tc,tch->th", down + 1, np.eye(tree.hubs)[tree.parents])
    mac_shares = np.hstack([np.ones(up.shape), (down + 1) / tree.of_parents(by_hub)])
    up_packets = tree.by_link(network.up_packets)
    if plan.discipline == BACKLOG:  # only a FAP's backlog counts its MAC queue
        up_packets[:, tree.faps :] += plan.mac_queue_packets
    standard = [np.full(up.shape, slots) for slots in STANDARD_CW]
    return _Senders(
        arrivals=np.hstack([up, down]),
        queues=np.tile(np.maximum(tree.by_link(1), 1), 2),
        disc_packets=np.hstack([up_packets, tree.by_link(network.down_packets)]),
        mac_packets=np.maximum(plan.mac_queue_packets * mac_shares, 1),
        windows=np.dstack([[network.cw_min, network.cw_max], standard]),
    )


def _through_queues(plan: Plan, link: Link, senders: _Senders, take_turns: bool) -> Outcome:
    """With `take_turns`, one radio sends on all the links."""
    arrivals, mac = senders.arrivals, senders.mac_packets
    limit, (cw_min, cw_max) = np.maximum(senders.disc_packets, 1.0), senders.windows
    if plan.discipline == BACKLOG:
        return share_channel(link, Load(arrivals, limit, np.array(np.inf), cw_min, cw_max, True))

    def with_disc(packets: Floats) -> Outcome:
        frame = 2 * mac if take_turns else mac  # a FAP's turn comes when its share is fullest
        load = Load(arrivals, mac + packets, frame, cw_min, cw_max, False, take_turns)
        return share_channel(link, load)

    if plan.discipline == DISCS["red"]:
        return with_disc(np.minimum(limit, _RED_STANDING_PACKETS * senders.queues))
    outcome = with_disc(limit)
    if plan.discipline not in (DISCS["codel"], DISCS["fqcodel"]):
        return outcome
    # CoDel drops ever faster, but UDP does not slow down: the queue grows until the drops catch up.
    age_s = np.maximum(plan.times_s - plan.traffic_starts_s[plan.traffic_for()], 0)[:, None] + 0.5
    dropped = senders.queues * _CODEL_RAMP_PER_S2 / 2 * age_s**2
    grown = arrivals * (1 - outcome.carried) * age_s - dropped
    settled = with_disc(np.minimum(np.maximum(grown, _CODEL_TARGET_S * arrivals), limit))
    # That backlog sets the delay alone: unlike DropTail, CoDel lets bursts run past it.
    return replace(outcome, delay_s=settled.delay_s)


def hidden_snapshots(plan: Plan) -> Flags:
    """Where two children on one channel are, on average, too weak for each other to sense."""
    hidden, network = np.zeros(len(plan.times_s), dtype=bool), plan.network
    for (channel, _), is_on in network.media.items():
        if not (positions_m := members_m(network.children_m, is_on)).size:
            continue
        power_dbm = np.where(is_on, network.uplink_power_dbm, 200).min(axis=1)
        if plan.site.has_map:
            hidden |= plan.site.hearing_power_dbm(positions_m, channel) > power_dbm
            continue
        # Pairs cost n^2, so the bounding box settles what it can: its longest side is a distance
        # that some pair exceeds, and its diagonal one that none does.
        sides_m = np.ptp(positions_m, axis=1)
        reach_m = propagation.range_m(
            power_dbm, propagation.PREAMBLE_DBM - propagation.NOISE_DBM, channel
        )
        hidden |= sides_m.max(axis=1) > reach_m
        unsure = ~hidden & (np.linalg.norm(sides_m, axis=1) > reach_m)
        hidden[unsure] = (
            plan.site.hearing_power_dbm(positions_m[unsure], channel) > power_dbm[unsure]
        )
    return hidden
