"""A flight in the loop: it takes orders, flies a period, and reports."""

from dataclasses import replace
from typing import Any

import numpy as np

from gpqm.airspace.pilot import Pilot
from gpqm.arrays import DECIMALS
from gpqm.control.air.briefing import held_from_the_start, scenario_at_start
from gpqm.control.air.flown import packed_flight
from gpqm.control.air.order_checks import OrderChecker
from gpqm.control.air.reporting import Moment, Reporting
from gpqm.control.messages import Orders
from gpqm.engines.flight import Flight, Start
from gpqm.models.energy import propulsion_w
from gpqm.plan.analysis.energy import rotor_of
from gpqm.plan.analysis.separation import closest_call
from gpqm.plan.plan import Plan
from ns3_scenarios.tree import Tree

_HOUR_S = 3600


class LoopSetup:
    """What all runs of a plan with `control` share."""

    def __init__(self, plan: Plan) -> None:
        assert plan.control
        end_s = plan.simulation.warmup_s + plan.simulation.duration_s
        from_0 = dict.fromkeys(("lead_s", "tcp_lead_s"), plan.simulation.warmup_s)
        plan = replace(plan, simulation=plan.simulation.model_copy(update=from_0))
        if len(plan.times_s) != end_s + 1:
            plan = plan.sampled(np.arange(end_s + 1.0))
        assert plan.control
        self.control, self.plan = plan.control, held_from_the_start(plan)
        self.scenario = scenario_at_start(plan, plan.control)
        self.config = self.plan.config
        self.faps_m = plan.fap_positions_m.round(DECIMALS)


class Loop:
    def __init__(self, setup: LoopSetup, start: Start, traffic: str, run: int, seed: int) -> None:
        self._setup, plan, scenario = setup, setup.plan, setup.scenario
        self._flight = Flight(start, setup.config, traffic, run, seed)
        self._checker = OrderChecker(plan, scenario)
        steering, self._faps = self._checker.steering, scenario.faps
        self._pilot, self._rotor = Pilot(scenario.airspace(), steering.hubs_m), rotor_of(plan)
        self._flies = np.ones(len(plan.uav_names), dtype=bool)
        self._flies[self._faps] = not plan.flight.has_fixed_gateway
        self._stops_s = np.full(len(self._flies), np.inf)
        for each in setup.control.failures:
            self._fail(each.uav, each.at_s)
        self.reports = Reporting(scenario, self._flight.topology, run, seed)
        positions_m = np.vstack([setup.faps_m[0], steering.hubs_m])
        full_wh = np.full(len(self._flies), plan.flight.craft.battery_wh)
        self.reports.moments.append(
            Moment(positions_m, full_wh, self._stops_s <= 0, steering, *self.reports.first_counts)
        )

    @property
    def is_over(self) -> bool:
        return self._flight.now_s == self._flight.end_s

    def step(self, orders: Orders | None) -> None:
        """Obey the orders, and fly for one period or until the window ends."""
        if orders is not None:
            self._checker.obey(orders)
        left_s = self._flight.end_s - self._flight.now_s
        for _ in range(min(self._setup.control.planner.update_period_s, left_s)):
            self._fly_a_second()

    def result(self) -> dict[str, Any]:
        """With what was really flown."""
        stops_s = np.where(self._stops_s < self._flight.end_s, self._stops_s, np.inf)
        result = self._flight.finish() | {"flown": packed_flight(self.reports.moments, stops_s)}
        uavs_m = np.array([each.positions_m for each in self.reports.moments])
        hubs = range(self._faps + self._setup.plan.flight.has_fixed_gateway, len(stops_s))
        separation_m = self._setup.control.planner.separation_m
        call = closest_call(np.arange(len(uavs_m), dtype=float), uavs_m, hubs, separation_m)
        return result | ({"separation_breach": call._asdict()} if call else {})

    def _fly_a_second(self) -> None:
        now_s, before, ordered = (
            self._flight.now_s,
            self.reports.moments[-1],
            self._checker.steering,
        )
        is_working, faps_m = (
            self._flies & ~before.has_failed,
            self._setup.faps_m[now_s : now_s + 2],
        )
        hubs_m = self._pilot.fly(ordered.hubs_m, is_working[self._faps :], faps_m)
        positions_m = np.concatenate([faps_m[1], hubs_m])
        speeds_m_s = np.sqrt(((positions_m - before.positions_m) ** 2).sum(axis=1))
        spent_wh = is_working * propulsion_w(self._rotor, speeds_m_s) / _HOUR_S
        for uav in np.flatnonzero(spent_wh > before.battery_wh).tolist():
            self._fail(uav, round(now_s + before.battery_wh[uav] / spent_wh[uav], DECIMALS))
        steering = replace(ordered, hubs_m=hubs_m)
        if len(ordered.parents) > self._faps:
            # A flow's queue on a hop that it has left keeps its size, as in the flown plan.
            taken = Tree(ordered.parents[None], self._faps).hops_taken
            steering = replace(
                steering, packets=np.where(taken, ordered.packets, before.steering.packets)
            )
        self._flight.steer(steering)
        self._flight.advance(now_s + 1)
        battery_wh, has_failed = (
            np.maximum(before.battery_wh - spent_wh, 0),
            self._stops_s <= now_s + 1,
        )
        self.reports.moments.append(
            Moment(positions_m, battery_wh, has_failed, steering, *self._flight.last_second())
        )

    def _fail(self, uav: int, at_s: float) -> None:
        self._stops_s[uav] = min(self._stops_s[uav], at_s)
        self._flight.fail(uav, float(self._stops_s[uav]))
