"""Size a queue for each flow at each hop, under any of the built-in policies."""

from dataclasses import replace

import numpy as np

from gpqm.arrays import Floats, Ints
from gpqm.plan.backhaul import links_taken
from gpqm.plan.plan import Plan
from gpqm.planning.backhaul.layout import Placed
from gpqm.planning.backhaul.loads import Loads
from gpqm.planning.power import hold_peaks
from gpqm.planning.queues.discs import Disc
from gpqm.planning.queues.pqm import pqm_packets
from gpqm.planning.queues.tuning import tune
from gpqm.scenario.scenario import Scenario
from gpqm.scenario.settings import MAX_QUEUE_PACKETS
from ns3_scenarios.defaults import BACKLOG, SCHEDULED, STANDARD_CW

# Flows take turns only above the MAC queue, so that holds just a frame on the air and the next.
_TWO_FRAMES_PACKETS = 96
_MOST_MAC_PACKETS = 1000
_LEAST_WINDOW = 3


def with_disc(scenario: Scenario, plan: Plan, disc: Disc) -> Plan:
    queues = disc.queues(scenario)
    sized = _with_sizes(plan, queues.packets[..., None], queues.packets[..., None])
    return replace(sized, discipline=queues.discipline, attributes=queues.attributes)


def with_pqm(scenario: Scenario, plan: Plan, placed: Placed) -> Plan:
    """A flow's loss target is split evenly among its hops."""
    planner, shares_mbps = scenario.settings.planner, placed.shares_mbps[:, None]
    taken = links_taken(placed.layout.parents, scenario.faps)
    target = planner.loss_target and (np.array(planner.loss_target) / taken.sum(axis=2))[..., None]
    back_mbps = scenario.demand_mbps if scenario.downlink_mbps is None else scenario.downlink_mbps
    up, down = (
        hold_peaks(
            taken * pqm_packets(scenario, mbps[..., None], shares_mbps, target),
            planner.update_period_s,
        )
        for mbps in (scenario.demand_mbps, back_mbps)
    )
    is_over = taken & (np.maximum(scenario.demand_mbps, back_mbps)[..., None] >= shares_mbps)
    limits_backlog = planner.pqm_limits == "backlog" and plan.direction == "uplink"
    return replace(
        _with_sizes(plan, up, down),
        overloaded=np.asarray(is_over.any(axis=2)),
        discipline=BACKLOG if limits_backlog else SCHEDULED,
    )


def with_tuning(
    scenario: Scenario, plan: Plan, placed: Placed, may_change: bool
) -> tuple[Plan, float]:
    """Also the share of the demand that it delivered in its last trial."""
    layout, margin = placed.layout, 1 + scenario.settings.planner.capacity_margin
    assert plan.backhaul
    on_channel = layout.sharing[layout.parents].sum(axis=1).mean(axis=0)
    contenders = np.maximum(layout.sharing @ on_channel, 1)  # with each hub's children
    halvings = np.log2(contenders.max() / contenders).round().astype(np.int64)

    def apply(to: Plan, cw_min: Ints, cw_max: Ints, packets: Ints) -> Plan:
        return _with_backlogs(_with_windows(to, cw_min[:, :1], cw_max[:, :1], halvings), packets)

    backhaul = replace(plan.backhaul, downlink_mbps=margin * plan.backhaul.downlink_mbps)
    flight = replace(plan, demand_mbps=margin * plan.demand_mbps, backhaul=backhaul, users=None)
    busy = Loads(scenario, layout.hubs).channel_loads(layout).max(axis=1)
    found = tune(scenario.scaled(margin), flight, busy, round(contenders.max()), apply, may_change)
    tuned = apply(plan, found.cw_min, found.cw_max, found.packets)
    return replace(tuned, overloaded=found.missed), found.delivered_share


def _with_windows(plan: Plan, cw_min: Ints, cw_max: Ints, halvings: Ints) -> Plan:
    """These are the most crowded channel's. One with half the contenders gets half the window."""
    assert plan.backhaul
    faps, by_child = len(plan.fap_ids), halvings[plan.backhaul.parents]
    least = STANDARD_CW if plan.radio.region == "eu" else (_LEAST_WINDOW, _LEAST_WINDOW)
    low, high = np.maximum(cw_min >> by_child, least[0]), np.maximum(cw_max >> by_child, least[1])
    backhaul = replace(plan.backhaul, relay_cw_min=low[:, faps:], relay_cw_max=high[:, faps:])
    return replace(plan, cw_min=low[:, :faps], cw_max=high[:, :faps], backhaul=backhaul)


def _with_backlogs(plan: Plan, packets: Ints) -> Plan:
    """A FAP's flow has the same room at each hop."""
    assert plan.backhaul
    sizes = packets[..., None].astype(float)
    if plan.direction == "uplink":
        sized = _with_sizes(plan, sizes, sizes)
        return replace(sized, discipline=BACKLOG, mac_queue_packets=_TWO_FRAMES_PACKETS)
    # A hub's one MAC queue must hold a frame for each of its children.
    children = np.bincount(plan.backhaul.parents.ravel()).max() / len(packets)
    mac_packets = np.clip(packets.mean() * children / 2, _TWO_FRAMES_PACKETS, _MOST_MAC_PACKETS)
    return replace(
        _with_sizes(plan, sizes, sizes), discipline=SCHEDULED, mac_queue_packets=int(mac_packets)
    )


def _with_sizes(plan: Plan, up: Floats, down: Floats) -> Plan:
    """Each broadcasts to (snapshots, FAPs, children): a flow's queue on a child's link."""
    assert plan.backhaul
    faps, parents = len(plan.fap_ids), plan.backhaul.parents
    taken = links_taken(parents, faps)
    up, down = (np.clip(sizes, 1, MAX_QUEUE_PACKETS).round() * taken for sizes in (up, down))
    hubs = len(plan.backhaul.widths_mhz)
    own = np.einsum("tff->tf", (down if plan.direction == "downlink" else up)[..., :faps])
    backhaul = replace(
        plan.backhaul,
        relay_queue_packets=(up[..., faps:] * (plan.direction != "downlink")).astype(np.int64),
        # Downward, a link's queue is at its parent.
        downlink_queue_packets=(down @ np.eye(hubs)[parents] * (plan.direction != "uplink")).astype(
            np.int64
        ),
    )
    return replace(plan, queue_packets=own.astype(np.int64), backhaul=backhaul)
