"""Turn each snapshot's best position into a track that can be flown.

The gateway flies straight between waypoints, one for each update period. Dynamic programming picks
the cheapest chain through a few candidates for each waypoint, so it looks ahead over the whole
plan. The candidates are then redrawn ever closer around that chain.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from gpqm.arrays import Floats
from gpqm.models.propagation import distances_m
from gpqm.planning.flight.airspace import CLEARANCE_M, flight_box_m, free_boxes_m
from gpqm.scenario.scenario import Scenario

# From candidates of shape (snapshots, k, 3) to their costs, shape (snapshots, k).
Cost = Callable[[Floats], Floats]
Indices = NDArray[np.intp]

_CANDIDATES = 20
_ROUNDS = 90
_FINEST_M = 0.01
_BREACH_COST = 1e6
_CHUNK_LEGS = 256


def needs_route(scenario: Scenario) -> bool:
    planner = scenario.settings.planner
    limits = planner.separate_between_snapshots, planner.no_fly_m, planner.update_period_s > 1
    return any(limits) or planner.max_speed_m_s is not None


def route(scenario: Scenario, wanted_m: Floats, cost: Cost) -> Floats:
    """The cheapest flyable track found, shape (snapshots, 3). Check it with `breaches_m`."""
    box_m = flight_box_m(scenario)
    wanted_m = np.clip(wanted_m, *box_m)
    planner, last = scenario.settings.planner, len(wanted_m) - 1
    if planner.update_period_s == 1 and not breaches_m(scenario, wanted_m).any():
        return wanted_m
    knots = np.unique([*range(0, last, planner.update_period_s), last])
    nearest_from = np.append(0, (knots[:-1] + knots[1:]) // 2 + 1)  # seconds go to the nearest knot
    scale = max(float(np.abs(cost(wanted_m[:, None])).mean()), 1e-9)

    def best_of(tracks_m: Floats) -> Floats:
        """Tracks of shape (knots, k, 3) may be switched between at any knot."""
        costs = np.add.reduceat(cost(_between(knots, tracks_m)) / scale, nearest_from)
        return cheapest_chain(tracks_m, costs, _leg_costs(scenario, knots, tracks_m))

    track_m = best_of(_first_guesses(scenario, wanted_m[knots], knots))
    generator = np.random.default_rng(0)
    widest_m = max(float(np.ptp(box_m, axis=0).max()) / 4, _FINEST_M)
    for size_m in np.geomspace(widest_m, _FINEST_M, _ROUNDS):
        # One shift for all waypoints keeps each leg's speed, so whole stretches can move.
        shifts_m = size_m * generator.normal(size=(_CANDIDATES, 3))
        shifts_m *= generator.uniform(0, 1, (_CANDIDATES, 1)) ** 2
        shifts_m[0] = 0
        track_m = best_of(np.clip(track_m[:, None] + shifts_m, *box_m))
    return _between(knots, track_m[:, None])[:, 0]


def breaches_m(scenario: Scenario, track_m: Floats) -> Floats:
    """How far each second's leg breaks the speed, the separation or a no-fly box."""
    legs_m = track_m[:-1, None], track_m[1:, None]
    return _breach_m(scenario, np.arange(len(track_m) - 1), *legs_m, margin_m=0)[:, 0]


def _between(knots: Indices, tracks_m: Floats) -> Floats:
    place = np.interp(np.arange(knots[-1] + 1), knots, np.arange(len(knots)))
    before = np.minimum(place.astype(int), len(knots) - 2)
    share = (place - before)[:, None, None]
    dense_m: Floats = (1 - share) * tracks_m[before] + share * tracks_m[before + 1]
    return dense_m


def _first_guesses(scenario: Scenario, wanted_m: Floats, knots: Indices) -> Floats:
    """Chasing the wanted track forwards and backwards, blends of the two, and hovering."""
    speed_m_s = scenario.settings.planner.max_speed_m_s
    reach_m = np.diff(knots) * (1e9 if speed_m_s is None else max(speed_m_s - 2 * CLEARANCE_M, 0))
    late_m, early_m = _chase(wanted_m, reach_m), _chase(wanted_m[::-1], reach_m[::-1])[::-1]
    guesses_m = [share * late_m + (1 - share) * early_m for share in np.linspace(0, 1, 5)]
    for box_m in free_boxes_m(scenario)[:12]:
        guesses_m.append(np.clip(guesses_m[2], *box_m))
        guesses_m.append(np.tile(np.clip(wanted_m.mean(axis=0), *box_m), (len(knots), 1)))
    return np.stack(guesses_m, axis=1)


def _chase(wanted_m: Floats, reach_m: Floats) -> Floats:
    track_m = wanted_m.copy()
    for knot, most_m in enumerate(reach_m):
        step_m = wanted_m[knot + 1] - track_m[knot]
        track_m[knot + 1] = track_m[knot] + step_m * min(
            1, most_m / (np.hypot.reduce(step_m) + 1e-12)
        )
    return track_m


def _leg_costs(scenario: Scenario, knots: Indices, tracks_m: Floats) -> Floats:
    """The penalty for flying from each candidate to each of the next knot, (knots - 1, k, k)."""
    count = tracks_m.shape[1]
    penalties = np.zeros((len(knots) - 1, count * count))
    for start in range(0, int(knots[-1]), _CHUNK_LEGS):
        seconds = np.arange(start, min(start + _CHUNK_LEGS, int(knots[-1])))
        leg = np.searchsorted(knots, seconds, side="right") - 1
        from_m = tracks_m[leg].repeat(count, axis=1)
        step_m = (np.tile(tracks_m[leg + 1], (1, count, 1)) - from_m) / np.diff(knots)[
            leg, None, None
        ]
        at_m = from_m + step_m * (seconds - knots[leg])[:, None, None]
        breach_m = _breach_m(scenario, seconds, at_m, at_m + step_m, CLEARANCE_M)
        np.add.at(penalties, leg, _BREACH_COST * (breach_m + 0.01 * (breach_m > 0)))
    return penalties.reshape(-1, count, count)


def _breach_m(
    scenario: Scenario, seconds: Indices, from_m: Floats, to_m: Floats, margin_m: float
) -> Floats:
    """For legs of shape (seconds, k, 3), each lasting a second."""
    planner = scenario.settings.planner
    breach_m = np.zeros(from_m.shape[:2])
    if planner.max_speed_m_s is not None:
        top_m = max(planner.max_speed_m_s - margin_m, 1e-9)
        breach_m += np.maximum(distances_m(from_m, to_m) - top_m, 0)
    least_m = planner.separation_m + margin_m / 4
    uavs_m = scenario.uavs_m
    before_m, after_m = uavs_m[seconds], uavs_m[seconds + 1]
    # Most UAVs are far from all of a second's candidates.
    low_m = np.minimum(from_m, to_m).min(axis=1, keepdims=True) - least_m
    high_m = np.maximum(from_m, to_m).max(axis=1, keepdims=True) + least_m
    close = (np.maximum(before_m, after_m) > low_m) & (np.minimum(before_m, after_m) < high_m)
    row, uav = np.nonzero(close.all(axis=2))
    apart_m = from_m[row] - before_m[row, uav, None]
    drift_m = to_m[row] - after_m[row, uav, None] - apart_m
    when = -(apart_m * drift_m).sum(axis=2) / np.maximum((drift_m**2).sum(axis=2), 1e-18)
    closest_m = distances_m(apart_m, -np.clip(when, 0, 1)[..., None] * drift_m)
    np.add.at(breach_m, row, np.maximum(least_m - closest_m, 0))
    for corners_m in np.array(planner.no_fly_m).reshape(-1, 2, 3):
        grown_m = corners_m + np.array([[-1], [1]]) * (margin_m / 4 + 1e-9)
        breach_m += _share_inside(from_m, to_m, grown_m)
    return breach_m


def _share_inside(from_m: Floats, to_m: Floats, box_m: Floats) -> Floats:
    step_m = np.where(np.abs(to_m - from_m) < 1e-12, 1e-12, to_m - from_m)
    walls = (box_m[0] - from_m) / step_m, (box_m[1] - from_m) / step_m
    enters, leaves = np.minimum(*walls).max(axis=2), np.maximum(*walls).min(axis=2)
    share: Floats = np.maximum(np.minimum(leaves, 1) - np.maximum(enters, 0), 0)
    return share


def cheapest_chain(tracks_m: Floats, costs: Floats, leg_costs: Floats) -> Floats:
    """Viterbi's algorithm: one of the k candidates for each knot, at the least cost in all."""
    total, came_from = costs[0], []
    for knot, legs in enumerate(leg_costs, start=1):
        ways = total[:, None] + legs
        came_from.append(ways.argmin(axis=0))
        total = ways.min(axis=0) + costs[knot]
    chain = [total.argmin()]
    for choices in reversed(came_from):
        chain.append(choices[chain[-1]])
    return tracks_m[np.arange(len(tracks_m)), chain[::-1]]
