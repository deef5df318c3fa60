"""The queue policies `tuned` and `airtime`: a backlog and contention windows, found by trials."""

from dataclasses import replace

import numpy as np

from gpqm.arrays import Floats, Ints
from gpqm.engines.limits import MAX_SIMULATED_FAPS
from gpqm.plan.plan import Plan
from gpqm.planning.assembly import plan_alone
from gpqm.planning.links.loads import Loads
from gpqm.planning.placement.protocol import Placement
from gpqm.planning.queues.classes.knobs import Knobs
from gpqm.planning.queues.classes.search import tune_for_classes
from gpqm.planning.queues.downlink import size_downlink
from gpqm.planning.queues.protocol import Queues
from gpqm.planning.queues.search import first_guess
from gpqm.planning.queues.tuning import Tuner, Tuning, spread_setting
from gpqm.progress import doing
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.defaults import BACKLOG, STANDARD_CW
from ns3_scenarios.tree import Tree

# A radio's flows take turns in the queues above its MAC queue, and not within it. So where a radio
# carries several flows, its MAC queue is kept to two frames: the one on the air, and the next.
_TWO_FRAMES_PACKETS = 96
_MOST_MAC_PACKETS = 1000
_LEAST_WINDOW = 3
_RTS_MUST_LEAD = 0.001  # This is about a share of the throughput.


def tuned(scenario: Scenario, placement: Placement) -> Queues:
    """The best setting that holds for the whole flight."""
    return _size(scenario, placement, may_change=False)


def airtime(scenario: Scenario, placement: Placement) -> Queues:
    """A setting for each level of the channel's load, if that beats the best constant one."""
    return _size(scenario, placement, may_change=True)


def untuned(scenario: Scenario, placement: Placement) -> Queues:
    """The setting that the trials start from, which takes no time to find."""
    if scenario.classes:
        knobs = Knobs(scenario, placement.layout)
        return knobs.queues(knobs.starts()[0])
    if _has_one_sender(scenario):
        return size_downlink(scenario, _busy(scenario, placement))
    cell = _Cell(scenario, placement)
    return cell.queues(spread_setting(scenario, np.array(cell.first_guess)))


@doing("tuning")
def _size(scenario: Scenario, placement: Placement, may_change: bool) -> Queues:
    """Unless the scenario says, RTS/CTS is used if a trial finds that it pays."""
    if scenario.faps > MAX_SIMULATED_FAPS:
        return untuned(scenario, placement)
    if scenario.classes:
        return tune_for_classes(scenario, placement)
    given = scenario.settings.radio.rts_cts
    choices = [False, True] if given is None else [given]
    if _has_one_sender(scenario):
        return replace(untuned(scenario, placement), rts_cts=bool(given))
    # The best windows and backlog with RTS/CTS are not those without, so each is scouted.
    cell = _Cell(scenario, placement)
    tuners = {rts_cts: cell.tuner(rts_cts) for rts_cts in choices}
    rts_cts = max(choices, key=lambda each: tuners[each].score - _RTS_MUST_LEAD * each)
    return replace(cell.queues(tuners[rts_cts].settled(may_change)), rts_cts=rts_cts)


def _has_one_sender(scenario: Scenario) -> bool:
    """Whether nothing contends, and no FAP has a target of its own that trials must find."""
    planner = scenario.settings.planner
    by_fap = planner.loss_target is not None or isinstance(planner.delay_target_ms, list)
    return scenario.settings.network.direction == "downlink" and not (scenario.relays or by_fap)


def _busy(scenario: Scenario, placement: Placement) -> Floats:
    loads = Loads(replace(scenario, held_power_dbm=placement.hub_power_dbm))
    return np.asarray(loads.channel_loads(placement.layout).max(axis=1))


class _Cell:
    """The search sets the most crowded channel's windows. Half the contenders get half of that."""

    def __init__(self, scenario: Scenario, placement: Placement) -> None:
        self._scenario, self._placement, layout = scenario, placement, placement.layout
        self._planned = scenario.scaled(1 + scenario.settings.planner.capacity_margin)
        on_channel = layout.sharing[layout.parents].sum(axis=1).mean(axis=0)
        contenders = np.maximum(layout.sharing @ on_channel, 1)  # with each hub's children
        self._halvings = np.log2(contenders.max() / contenders).round().astype(np.int64)
        channels = [each.number for each in layout.channels]
        self.first_guess = first_guess(self._planned, channels, round(contenders.max()))

    def tuner(self, rts_cts: bool) -> Tuner:
        def apply(plan: Plan, *settings: Ints) -> Plan:
            return _queues(self._scenario, plan.network.tree, self._halvings, *settings).put_in(
                plan
            )

        planned = self._planned.changed("radio", rts_cts=rts_cts)
        unsized = plan_alone(planned, self._placement, Queues(1))
        return Tuner(
            planned, unsized, _busy(self._scenario, self._placement), self.first_guess, apply
        )

    def queues(self, found: Tuning) -> Queues:
        settings = found.cw_min, found.cw_max, found.packets
        queues = _queues(self._scenario, self._placement.layout.tree, self._halvings, *settings)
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
