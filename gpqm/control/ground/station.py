"""The Central Station: it flies any scheme in the loop, on the past alone.

Every scheme gets the same outlook of the FAPs' motion and demand. Under shadowing it also
gets the gains that were learnt, and a margin on its power. Queues that are found by trials are
tuned before the flight.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from gpqm.airspace.airspace import NO_LIMITS
from gpqm.arrays import Floats, Ints
from gpqm.control.air.briefing import scheme_of
from gpqm.control.air.loop import Loop, LoopSetup
from gpqm.control.ground import under_way
from gpqm.control.ground.backlog import Backlog
from gpqm.control.ground.learning import LearntGains
from gpqm.control.ground.margin import LearntMargin
from gpqm.control.ground.reckoning import DeadReckoning
from gpqm.control.ground.tracking import Tracking
from gpqm.control.ground.windows import Windows
from gpqm.control.messages import Controller, Orders, Report
from gpqm.engines.flight import Start
from gpqm.models.propagation import NOISE_DBM, PREAMBLE_DBM
from gpqm.plan.plan import Plan
from gpqm.planning.decision import decide
from gpqm.planning.links.loads import Loads
from gpqm.planning.placement.protocol import Placement
from gpqm.planning.power import rules
from gpqm.planning.rates import SHADOWING_MARGIN, best_mcs
from gpqm.planning.schemes import Scheme
from gpqm.scenario.scenario import Scenario, UnderWay
from ns3_scenarios.defaults import BACKLOG, SCHEDULED

_LEARNT_MARGIN = 1.0  # in deviations of what is still unknown of a link's gain
_UNHEARD_SNR_DB = PREAMBLE_DBM - NOISE_DBM - 3  # what a link that carried nothing is taken to have


def fly_in_the_loop(plan: Plan, start: Start, traffic: str, run: int, seed: int) -> dict[str, Any]:
    setup = LoopSetup(plan)
    scheme = scheme_of(setup.plan, setup.control)
    controller, loop = controller_for(setup, scheme), Loop(setup, start, traffic, run, seed)
    while not loop.is_over:
        loop.step(controller(loop.reports.as_received()))
    return loop.result() | ({"user_inputs": dict(scheme.inputs.found)} if scheme.inputs else {})


def controller_for(setup: LoopSetup, scheme: Scheme) -> Controller:
    return scheme.controller(setup.scenario) if scheme.controller else Station(setup, scheme)


class Station:
    def __init__(self, setup: LoopSetup, scheme: Scheme) -> None:
        self._scheme, self._power_share = scheme, setup.control.power_share
        self._plan, start = setup.plan.at(slice(1)), setup.scenario
        self._network, planner = self._plan.network, start.settings.planner
        self._period_s = planner.update_period_s
        # The pilots keep the limits of motion, so a scheme only says where it wants to be.
        self._start = start.changed(
            "planner", **NO_LIMITS | {"no_fly_m": planner.no_fly_m}, best_effort=True
        )
        self._tracking = Tracking(start)
        self._reckoning = DeadReckoning(start, self._network.hubs_m[0].round(6))
        # The station is told only that the site has shadowing, and not how much.
        snr_error_db = start.settings.control.snr_error_db
        self._readings = LearntGains(start.site, snr_error_db) if start.site.shadowing_db else None
        has_margin = rules.takes_margin(start, scheme.power)
        self._margin = LearntMargin(planner, self._power_share == 1) if has_margin else None
        is_by_fap = planner.loss_target is not None or isinstance(planner.delay_target_ms, list)
        may_change = scheme.queue.follows_load and planner.traffic != "tcp" and not is_by_fap
        may_change = may_change and not start.classes
        self._backlog = Backlog(planner) if may_change else None
        has_routes = scheme.queue.is_tuned and start.relays
        self._windows = Windows(self._network) if has_routes else None
        self._parents = self._network.parents[0].copy()
        self._power_dbm = self._network.cell_power_dbm[0].round(6)
        self._mcs = np.zeros(len(self._parents), np.int64)
        packets = np.maximum(self._network.up_packets, self._network.down_packets)[0]
        self._slots = np.array([self._network.cw_min[0], self._network.cw_max[0]])
        self._tuned_packets = packets[:, :1]
        self._packets = np.ones((2, *packets.shape), np.int64)

    def __call__(self, report: Report) -> Orders:
        is_new = report.time_s > self._tracking.time_s
        self._tracking.update(report)
        self._reckoning.update(report)
        if self._readings and is_new:
            self._learn(report, self._readings)
        if self._margin and is_new:
            self._margin.update(report)
        targets_m, tree = self._reckoning.track_m[-1].copy(), self._network.tree
        works = ~report.is_silent
        for gateway in np.flatnonzero(works[tree.faps :][: tree.gateways]).tolist():
            relays = tree.gateways + np.flatnonzero(works[tree.faps + tree.gateways :])
            if (works[: tree.faps] & (self._plan.gateway_of == gateway)).any():
                hubs = np.append(gateway, relays)
                targets_m[hubs] = self._decide(report, hubs)
        self._reckoning.send(targets_m, self._period_s)
        radio = self._plan.radio
        sets_rates = radio.rate_control == "planned" and radio.mcs is None
        queue_packets, return_packets = self._queue_orders(report)
        if self._windows:
            self._slots = self._windows.for_routes(self._parents, works[: tree.faps])
        return Orders(
            hubs_m=targets_m,
            power_dbm=self._power_dbm.copy(),
            queue_packets=queue_packets,
            return_packets=return_packets,
            cw_min=self._slots[0].copy(),
            cw_max=self._slots[1].copy(),
            mcs=self._mcs.copy() if sets_rates else None,
            parents=self._parents.copy(),
        )

    def _decide(self, report: Report, hubs: Ints) -> Floats:
        """For one gateway and the relays that still work. Gives where they are to head."""
        faps, outlook = self._outlook(report, hubs)
        decision = decide(outlook, self._scheme, self._power_share)
        outlook = replace(outlook, held_power_dbm=decision.power.dbm)
        placement = under_way.least_airtime(outlook, decision.placements)
        targets_m = under_way.matched_m(outlook, placement)
        now_m = self._reckoning.track_m[-1][hubs]
        # A hub takes a whole second even over a short way.
        ahead_m = self._reckoning.toward_m(now_m, targets_m, max(self._period_s / 2, 1))
        midway_m = (now_m + ahead_m) / 2 if self._period_s == 1 else ahead_m
        tree = self._network.tree
        children = np.append(faps, hubs[1:] - tree.gateways + tree.faps)
        present = self._parents[children]
        parents = np.searchsorted(hubs, present) if np.isin(present, hubs).all() else None
        reached = under_way.on_the_way(outlook, placement, midway_m, parents)
        if self._margin and self._readings:
            reached = reached.louder(self._margin.by_hub_db(outlook, reached, self._readings))
        self._parents[tree.faps :] = 0  # a silent relay must not close a loop
        self._parents[children] = hubs[reached.layout.parents[0]]
        self._power_dbm[hubs] = reached.hub_power_dbm[0]
        if self._plan.radio.rate_control == "planned":
            self._mcs[children] = self._rates(outlook, reached)
        if self._sizes_queues:
            self._size_queues(outlook, reached, children)
        return targets_m

    def _outlook(self, report: Report, hubs: Ints) -> tuple[Ints, Scenario]:
        """The cluster's FAPs, and the cluster as it should be in the middle of the period."""
        network, start, middle_s = self._network, self._start, report.now_s + self._period_s / 2
        members, is_silent = self._plan.gateway_of == hubs[0], report.is_silent[: start.faps]
        faps_m, (demand_mbps, return_mbps) = (
            self._tracking.faps_m(middle_s),
            self._tracking.demand_mbps * ~is_silent,
        )
        # A silent FAP is put on top of another, where it draws no hub and asks for no power.
        faps_m[is_silent & members] = faps_m[members & ~is_silent][0]
        channels = tuple((network.channels[hub], network.widths_mhz[hub]) for hub in hubs)
        outlook = replace(
            start,
            times_s=np.array([middle_s]),
            positions_m=faps_m[None],
            demand_mbps=demand_mbps[None],
            downlink_mbps=None if start.downlink_mbps is None else return_mbps[None],
            relays=len(hubs) - 1,
            site=self._readings.site if self._readings else start.site,
            belief=self._readings.belief if self._readings else None,
            under_way=UnderWay(self._reckoning.track_m[-1][hubs], channels),
        )
        if not outlook.relays:
            outlook = outlook.cluster(members, *channels[0])
        return np.flatnonzero(members), outlook

    def _learn(self, report: Report, readings: LearntGains) -> None:
        tree, site = self._network.tree, self._start.site
        hubs_m = np.mean(self._reckoning.track_m[report.time_s - 1 : report.time_s + 1], axis=0)
        children_m = np.vstack(
            [self._tracking.faps_m(report.time_s - 0.5), hubs_m[tree.gateways :]]
        )
        parents_m, channels = (
            hubs_m[report.parents],
            np.array(self._network.channels)[report.parents],
        )
        known_db = np.zeros(len(channels))
        for channel in set(channels.tolist()):
            snr_db = site.snr_db(report.power_dbm, children_m, parents_m, channel)
            known_db[channels == channel] = snr_db[channels == channel]
        is_cut_off = np.zeros(len(channels), dtype=bool)
        is_cut_off[: tree.faps] = (report.lost_mbps > 0) & ~report.is_silent[
            tree.faps + report.parents[: tree.faps]
        ]
        unheard_db = np.where(is_cut_off, np.minimum(_UNHEARD_SNR_DB, known_db), np.nan)
        gains_db = np.where(np.isnan(report.snr_db), unheard_db, report.snr_db) - known_db
        is_read = ~np.isnan(gains_db)
        readings.add(children_m[is_read], parents_m[is_read], gains_db[is_read])

    def _rates(self, outlook: Scenario, placement: Placement) -> Ints:
        if placement.needs_its_mcs:
            return np.asarray(placement.link_mcs[0])
        layout, site = placement.layout, outlook.site
        loads = Loads(replace(outlook, held_power_dbm=placement.hub_power_dbm, belief=None))
        parents, margin_db = layout.parents[0], np.array(SHADOWING_MARGIN * site.shadowing_db)
        if self._readings:
            gain_db, doubt_db = self._readings.link_db(
                layout.children_m(outlook)[0], layout.hubs_m[0, parents]
            )
            margin_db = _LEARNT_MARGIN * doubt_db - gain_db
        by_hub = [
            best_mcs(
                outlook, loads.snr_db(*loads.to_hub(layout, hub))[0] - margin_db, channel.width_mhz
            )
            for hub, channel in enumerate(layout.channels)
        ]
        return np.asarray(np.choose(parents, by_hub))

    @property
    def _sizes_queues(self) -> bool:
        is_sized = self._plan.discipline in (SCHEDULED, BACKLOG)
        # A report does not tell the classes apart, so their queues keep their first sizes.
        return is_sized and not (self._scheme.queue.is_tuned or self._start.classes)

    def _size_queues(self, outlook: Scenario, placement: Placement, children: Ints) -> None:
        """`children` are the cluster's FAPs and then its relays, by their places in the network."""
        faps, relays = np.split(children, [outlook.faps])
        hops = np.append(0, relays - self._network.tree.faps + 1)
        queues = self._scheme.queue.size(outlook, placement)
        packets, cw_min, cw_max = queues.spread(placement.layout.tree)
        self._packets[:, faps[:, None], hops] = packets[0].swapaxes(0, 1)
        self._slots[:, children] = cw_min[0], cw_max[0]

    def _queue_orders(self, report: Report) -> tuple[Any, Any]:
        if self._backlog:
            return self._tuned_packets[:, 0] * self._backlog.multiple(report), None
        if not self._sizes_queues:
            return None, None
        packets, return_packets = self._packets.copy()
        return packets, return_packets if self._plan.direction == "both" else None
