"""Eq. 1 handed to general solvers, as the paper does: IPOPT and particle swarm.

The unknowns are (P, x, y, z), scaled to [0, 1]. A FAP's capacity is a smooth curve of its SNR, and
the objective is the sum of the capacities. Each answer is checked against the constraints, and one
that breaks them makes its snapshot infeasible.
"""

import functools
import importlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import repeat
from types import ModuleType
from typing import Any

import numpy as np

from gpqm.arrays import Floats
from gpqm.errors import InputError
from gpqm.models import propagation, queueing
from gpqm.planning.feasibility import refuse_snapshots
from gpqm.planning.links.layout import lone_gateway
from gpqm.planning.links.loads import Loads
from gpqm.planning.placement.protocol import Placement, placement_at
from gpqm.planning.power.limits import link_limits_dbm
from gpqm.scenario.scenario import Scenario
from gpqm.site.site import FREE_SPACE

_SAFETY = 1e-5
_IPOPT_STARTS = 4
_SWARM, _GENERATIONS, _SWARM_SEEDS = 60, 150, (1, 2, 3)


@dataclass(frozen=True)
class _Snapshot:
    """The problem's data as plain arrays, or as IPOPT's symbols."""

    uavs_m: Any
    least_mbps: Any
    scale: tuple[Floats, Floats]


def ipopt(scenario: Scenario) -> Placement:
    casadi = _require("casadi", "ipopt")
    uavs = scenario.uavs_m.shape[1]
    unknowns, data = casadi.SX.sym("u", 4), casadi.SX.sym("data", 3 * uavs + scenario.faps)
    uavs_m = [data[3 * i : 3 * i + 3] for i in range(uavs)]
    symbols = _Snapshot(uavs_m, data[3 * uavs :], _scale(scenario))
    objective, slacks = _problem(scenario, symbols, unknowns, casadi.log10)
    problem = {"x": unknowns, "p": data, "f": objective, "g": casadi.vertcat(*slacks)}
    quiet = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "max_iter": 300}}
    solver = casadi.nlpsol("eq1", "ipopt", problem, quiet | {"show_eval_warnings": False})

    def solve(snapshot: _Snapshot) -> list[Floats]:
        low, span = snapshot.scale
        starts = np.random.default_rng(1).uniform(size=(_IPOPT_STARTS, 4))
        middle_m = snapshot.uavs_m[: scenario.faps].mean(axis=0) + 0.1
        starts[0] = np.clip([1, *((middle_m - low[1:]) / np.maximum(span[1:], 1e-9))], 0, 1)
        values = np.append(snapshot.uavs_m, snapshot.least_mbps)
        answers = (solver(x0=start, p=values, lbx=0, ubx=1, lbg=_SAFETY) for start in starts)
        return [np.array(answer["x"]).ravel() for answer in answers]

    return _place(scenario, "ipopt", solve)


def pso(scenario: Scenario) -> Placement:
    _require("pymoo", "pso")
    from pymoo.algorithms.soo.nonconvex.pso import PSO
    from pymoo.config import Config
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    Config.warnings["not_compiled"] = False  # it would print among the data

    def solve(snapshot: _Snapshot) -> list[Floats]:
        def evaluate(swarm: Floats, out: dict[str, Any], *_: object, **__: object) -> None:
            out["F"], slacks = _problem(scenario, snapshot, swarm.T, np.log10)
            out["G"] = _SAFETY - np.column_stack(slacks)

        constraints = len(_problem(scenario, snapshot, np.ones(4), np.log10)[1])
        problem = Problem(n_var=4, n_obj=1, n_ieq_constr=constraints, xl=0.0, xu=1.0)
        problem._evaluate = evaluate
        answers: list[Floats] = []
        for seed in _SWARM_SEEDS:
            swarm = PSO(pop_size=_SWARM, return_least_infeasible=True)
            answers.append(minimize(problem, swarm, ("n_gen", _GENERATIONS), seed=seed).X)
            if _merit(scenario, snapshot, answers[-1])[0] == 0:
                break  # the other seeds are for a swarm that found nothing feasible
        return answers

    return _place(scenario, "pso", solve)


def capacity_curve(scenario: Scenario, log10: Any = np.log10) -> Callable[[Any], Any]:
    """A FAP's capacity in Mbit/s from its SNR in dB."""
    if scenario.settings.planner.solver_capacity == "shannon":
        share_mhz = scenario.settings.radio.channel_width_mhz / scenario.faps
        return lambda snr_db: share_mhz * log10(1 + 10 ** (snr_db / 10)) / np.log10(2)
    table = scenario.table
    slope, offset = np.polyfit(table.snr_db, table.shares_mbps(scenario.faps), 1)
    return lambda snr_db: float(slope) * snr_db + float(offset)


def channel_capacity_mbps(scenario: Scenario) -> float:
    """What the FAPs' capacities may add up to: the rate of the highest MCS."""
    return float(scenario.table.rate_mbps[-1])


def _require(package: str, placement: str) -> ModuleType:
    try:
        return importlib.import_module(package)
    except ImportError:
        raise InputError(f"placement {placement!r}", f"needs `pip install {package}`") from None


def _scale(scenario: Scenario) -> tuple[Floats, Floats]:
    """(P, x, y, z) = low + span x unknowns."""
    fixed_m = scenario.settings.network.gateway_m
    low_m, high_m = (fixed_m, fixed_m) if fixed_m else scenario.flight_box_m
    most_dbm = _most_dbm(scenario)
    low = np.append(min(scenario.settings.radio.power_dbm or 0.0, most_dbm), low_m)
    return low, np.append(most_dbm, high_m) - low


def _most_dbm(scenario: Scenario) -> float:
    """Eq. 1 has one power for all UAVs, so the weakest one's limit holds."""
    first = scenario.at(slice(1))
    return float(link_limits_dbm(first, lone_gateway(first, first.positions_m[:, 0])).min())


def _least_capacity_mbps(scenario: Scenario) -> Floats:
    """T <= C and D < H as one smooth bound: Eq. 5 solved for mu."""
    planner, packet_bytes = scenario.settings.planner, scenario.settings.simulation.packet_bytes
    arrivals, delay_s = (
        queueing.packets_per_s(scenario.demand_mbps, packet_bytes),
        planner.max_delay_ms / 1e3,
    )
    mu = (arrivals * delay_s + 1 + np.hypot(arrivals * delay_s, 1)) / (2 * delay_s)
    return np.maximum(
        mu * 8e-6 * packet_bytes, scenario.demand_mbps * (1 + planner.capacity_margin)
    )


def _problem(
    scenario: Scenario, snapshot: _Snapshot, unknowns: Any, log10: Any
) -> tuple[Any, list[Any]]:
    """The objective, and the constraints as slacks of order 1 that must not be negative."""
    low, span = snapshot.scale
    power_dbm, *at_m = (float(low[i]) + float(span[i]) * unknowns[i] for i in range(4))
    squares_m2 = [sum((at_m[a] - uav[a]) ** 2 for a in range(3)) + 1e-9 for uav in snapshot.uavs_m]
    curve, gain_db = capacity_curve(scenario, log10), propagation.gain_db(scenario.channel)
    mbps = [curve(power_dbm + gain_db - 10 * log10(m2)) for m2 in squares_m2[: scenario.faps]]
    channel_mbps = channel_capacity_mbps(scenario)
    slacks = [
        (own - snapshot.least_mbps[i]) * scenario.faps / channel_mbps for i, own in enumerate(mbps)
    ]
    slacks += [log10(m2 / scenario.settings.planner.separation_m**2) for m2 in squares_m2]
    return sum(mbps) / channel_mbps, [*slacks, 1 - sum(mbps) / channel_mbps]


def _merit(scenario: Scenario, snapshot: _Snapshot, unknowns: Floats) -> tuple[float, float]:
    """How far an answer breaks the constraints, and then its objective. Lower is better."""
    objective, slacks = _problem(scenario, snapshot, np.clip(unknowns, 0, 1), np.log10)
    return float(-sum(slack for slack in slacks if slack < 0)), float(objective)


def _place(scenario: Scenario, name: str, solve: Callable[[_Snapshot], list[Floats]]) -> Placement:
    uavs_m, least_mbps = scenario.uavs_m, _least_capacity_mbps(scenario)
    solved: dict[bytes, tuple[Floats, float]] = {}
    answers = []
    low, span = _scale(scenario)
    for snapshot in map(_Snapshot, uavs_m, least_mbps, repeat((low, span))):
        key = snapshot.uavs_m.tobytes() + snapshot.least_mbps.tobytes()  # hovering FAPs repeat
        if key not in solved:
            best = min(solve(snapshot), key=functools.partial(_merit, scenario, snapshot))
            solved[key] = np.clip(best, 0, 1), _merit(scenario, snapshot, best)[0]
        answers.append(solved[key])
    values = low + span * np.array([unknowns for unknowns, _ in answers])
    infeasible = np.array([breach > 0 for _, breach in answers])
    cause = f"{name} found no power and position that meet Eq. 1 within {_most_dbm(scenario):g} dBm"
    refuse_snapshots(scenario, infeasible, cause)
    power_dbm = np.where(infeasible, _most_dbm(scenario), values[:, 0])[:, None]
    loads, layout = (
        Loads(replace(scenario, held_power_dbm=power_dbm, belief=FREE_SPACE)),
        lone_gateway(scenario, values[:, 1:]),
    )
    snr_db = loads.snr_db(*loads.to_hub(layout, 0))
    capacity_mbps = np.maximum(capacity_curve(scenario)(snr_db), 1e-3)
    placement = placement_at(loads, layout).at_power(power_dbm)
    return replace(placement, shares_mbps=capacity_mbps, infeasible=infeasible)
