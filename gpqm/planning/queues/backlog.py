"""The queue policies `tuned` and `airtime`: a backlog and contention windows, found by trials."""

from dataclasses import replace

import numpy as np

from gpqm.arrays import Ints
from gpqm.engines.limits import MAX_SIMULATED_FAPS
from gpqm.plan.plan import Plan
from gpqm.planning.assembly import plan_alone
from gpqm.planning.judging import judge
from gpqm.planning.links.loads import Loads
from gpqm.planning.placement.protocol import Placement
from gpqm.planning.queues.downlink import size_downlink
from gpqm.planning.queues.protocol import Queues
from gpqm.planning.queues.search import first_guess
from gpqm.planning.queues.tuning import spread_setting, tune
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.defaults import BACKLOG, STANDARD_CW
from ns3_scenarios.tree import Tree

# A radio's flows take turns in the queues above its MAC queue, and not within it. So where a radio
# carries several flows, its MAC queue is kept to two frames: the one on the air, and the next.
_TWO_FRAMES_PACKETS = 96
_MOST_MAC_PACKETS = 1000
_LEAST_WINDOW = 3
_RTS_MUST_LEAD = 0.005  # about a share of the throughput


def tuned(scenario: Scenario, placement: Placement) -> Queues:
    """The best setting that holds for the whole flight."""
    return _size(scenario, placement, may_change=False)


def airtime(scenario: Scenario, placement: Placement) -> Queues:
    """A setting for each level of the channel's load, if that beats the best constant one."""
    return _size(scenario, placement, may_change=True)


def untuned(scenario: Scenario, placement: Placement) -> Queues:
    """The setting that the trials start from, which takes no time to find."""
    return _size_as_told(scenario, placement, may_change=False, has_trials=False)


def _size(scenario: Scenario, placement: Placement, may_change: bool) -> Queues:
    """Unless the scenario says, RTS/CTS is used if a trial finds that it pays."""
    if scenario.settings.radio.rts_cts is not None or scenario.faps > MAX_SIMULATED_FAPS:
        return _size_as_told(scenario, placement, may_change)

    def searched(rts_cts: bool) -> Queues:
        case = scenario.changed("radio", rts_cts=rts_cts)
        return replace(_size_as_told(case, placement, may_change), rts_cts=rts_cts)

    def score(queues: Queues) -> float:
        lead = _RTS_MUST_LEAD * queues.rts_cts
        return (
            judge(plan_alone(scenario, placement, queues), scenario.settings.planner).score - lead
        )

    # The best windows and backlog with RTS/CTS are not those without, so each gets its own search.
    return max(searched(False), searched(True), key=score)


def _size_as_told(
    scenario: Scenario, placement: Placement, may_change: bool, has_trials: bool = True
) -> Queues:
    planner, layout = scenario.settings.planner, placement.layout
    loads = Loads(replace(scenario, held_power_dbm=placement.hub_power_dbm))
    busy = loads.channel_loads(layout).max(axis=1)
    has_one_sender = scenario.settings.network.direction == "downlink" and not scenario.relays
    by_fap = planner.loss_target is not None or isinstance(planner.delay_target_ms, list)
    if has_one_sender and not by_fap:
        return size_downlink(scenario, busy)
    # The search sets the most crowded channel's windows. Half the contenders get half the window.
    on_channel = layout.sharing[layout.parents].sum(axis=1).mean(axis=0)
    contenders = np.maximum(layout.sharing @ on_channel, 1)  # with each hub's children
    halvings = np.log2(contenders.max() / contenders).round().astype(np.int64)

    def apply(plan: Plan, cw_min: Ints, cw_max: Ints, packets: Ints) -> Plan:
        return _queues(scenario, plan.network.tree, halvings, cw_min, cw_max, packets).put_in(plan)

    planned = scenario.scaled(1 + planner.capacity_margin)
    start = first_guess(planned, [each.number for each in layout.channels], round(contenders.max()))
    if has_trials and scenario.faps <= MAX_SIMULATED_FAPS:
        unsized = plan_alone(planned, placement, Queues(1))
        found = tune(planned, unsized, busy, start, apply, may_change)
    else:
        found = spread_setting(planned, np.array(start))
    queues = _queues(scenario, layout.tree, halvings, found.cw_min, found.cw_max, found.packets)
    return replace(queues, overloaded=found.missed)


def _queues(
    scenario: Scenario, tree: Tree, halvings: Ints, cw_min: Ints, cw_max: Ints, packets: Ints
) -> Queues:
    """From settings of shape (snapshots, FAPs). A FAP's flow has the same room at each hop."""
    settings, by_child = scenario.settings, halvings[tree.parents]
    least = STANDARD_CW if settings.radio.region == "eu" else (_LEAST_WINDOW, _LEAST_WINDOW)
    queues = Queues(
        packets[..., None],
        cw_min=np.maximum(cw_min[:, :1] >> by_child, least[0]),
        cw_max=np.maximum(cw_max[:, :1] >> by_child, least[1]),
    )
    if settings.network.direction == "uplink":
        mac_packets = _TWO_FRAMES_PACKETS if tree.relays else None
        return replace(queues, discipline=BACKLOG, mac_queue_packets=mac_packets)
    # A hub's one MAC queue must hold a frame for each of its children.
    children = np.bincount(tree.parents.ravel()).max() / len(packets)
    shared = np.clip(packets.mean() * children / 2, _TWO_FRAMES_PACKETS, _MOST_MAC_PACKETS)
    return replace(queues, mac_queue_packets=int(shared))
