"""Turn each snapshot's best position into a track that can be flown.

A UAV flies straight between waypoints, one for each update period. Dynamic programming picks
the cheapest chain through a few candidates for each waypoint, so it looks ahead over the whole
plan. The candidates are then redrawn ever closer around that chain.
"""

from collections.abc import Callable
from itertools import product

import numpy as np

from gpqm.airspace.airspace import CLEARANCE_M, Airspace
from gpqm.airspace.allowed import free_boxes_m
from gpqm.airspace.breaches import Indices, breaches_m, leg_breach_m, turn_breach_m
from gpqm.airspace.chains import cheapest_chain, cheapest_smooth_chain
from gpqm.arrays import Floats
from gpqm.models.propagation import distances_m
from gpqm.progress import counting

# From candidates of shape (snapshots, k, 3) to their costs, shape (snapshots, k).
Cost = Callable[[Floats], Floats]

_SMOOTHING_KNOTS = (1, 2, 4, 8, 16)
_CANDIDATES = 20
_ROUNDS, _POLISHING_ROUNDS = 90, 30
_HAVENS_PER_AXIS = 6
_FINEST_M = 0.01
_BREACH_COST = 1e6
_CHUNK_LEGS = 256


def nearness(wanted_m: Floats) -> Cost:
    """The cost of a UAV that only wants to be close to this track."""
    return lambda x_m: 1 + distances_m(x_m, wanted_m[:, None]) ** 2


def route(airspace: Airspace, wanted_m: Floats, cost: Cost, is_cost_slow: bool = False) -> Floats:
    """Return the cheapest flyable track found, shape (snapshots, 3). Check it with `breaches_m`.

    With `is_cost_slow`, a track that already keeps every limit is refined in fewer rounds.
    """
    box_m = airspace.box_m
    wanted_m = airspace.clip(wanted_m)
    last = len(wanted_m) - 1
    if airspace.update_period_s == 1 and not breaches_m(airspace, wanted_m).any():
        return wanted_m
    knots = np.unique([*range(0, last, airspace.update_period_s), last])
    nearest_from = np.append(0, (knots[:-1] + knots[1:]) // 2 + 1)  # seconds go to the nearest knot

    def best_of(tracks_m: Floats, scale: float) -> Floats:
        """Tracks of shape (knots, k, 3) may be switched between at any knot."""
        costs = np.add.reduceat(cost(_between(knots, tracks_m)) / scale, nearest_from)
        legs = _leg_costs(airspace, knots, tracks_m)
        if airspace.max_acceleration_m_s2 is None:
            return cheapest_chain(tracks_m, costs, legs)
        return cheapest_smooth_chain(tracks_m, costs, legs, _turn_costs(airspace, knots, tracks_m))

    def refined(guesses_m: Floats, typical_m: Floats) -> Floats:
        """Costs count as multiples of the typical track's, so that any breach outweighs them."""
        scale = max(float(np.abs(cost(typical_m[:, None])).mean()), 1e-9)
        track_m, generator = best_of(guesses_m, scale), np.random.default_rng(0)
        widest_m = max(float(np.ptp(box_m, axis=0).max()) / 4, _FINEST_M)
        is_flyable = not breaches_m(airspace, _between(knots, track_m[:, None])[:, 0]).any()
        rounds = _POLISHING_ROUNDS if is_cost_slow and is_flyable else _ROUNDS
        for size_m in counting("refining a track", np.geomspace(widest_m, _FINEST_M, rounds)):
            # One shift for all waypoints keeps each leg's speed, so whole stretches can move.
            shifts_m = size_m * generator.normal(size=(_CANDIDATES, 3))
            shifts_m *= generator.uniform(0, 1, (_CANDIDATES, 1)) ** 2
            shifts_m[0] = 0
            if airspace.max_acceleration_m_s2 is not None:
                shifts_m = shifts_m * _waves(generator, len(knots))
            track_m = best_of(airspace.clip(track_m[:, None] + shifts_m), scale)
        return _between(knots, track_m[:, None])[:, 0]

    track_m = refined(_first_guesses(airspace, wanted_m[knots], knots), wanted_m)
    if breaches_m(airspace, track_m).any() and len(havens_m := _havens_m(airspace, wanted_m)):
        # The wanted track can mislead: on top of a FAP, it costs next to nothing.
        return refined(np.tile(havens_m, (len(knots), 1, 1)), np.tile(havens_m[0], (last + 1, 1)))
    return track_m


def _havens_m(airspace: Airspace, wanted_m: Floats) -> Floats:
    """Points of a coarse grid at which hovering keeps every limit, the nearest first."""
    shares = np.array([*product(np.linspace(0, 1, _HAVENS_PER_AXIS), repeat=3)])
    points_m = airspace.at_shares(shares)
    seconds, hovering_m = np.arange(len(wanted_m) - 1), np.tile(points_m, (len(wanted_m) - 1, 1, 1))
    breach_m = leg_breach_m(airspace, seconds, hovering_m, hovering_m, CLEARANCE_M)
    safe_m = np.unique(points_m[~breach_m.any(axis=0)], axis=0)
    return np.asarray(safe_m[distances_m(safe_m, wanted_m.mean(axis=0)).argsort()[:_CANDIDATES]])


def _between(knots: Indices, tracks_m: Floats) -> Floats:
    place = np.interp(np.arange(knots[-1] + 1), knots, np.arange(len(knots)))
    before = np.minimum(place.astype(int), len(knots) - 2)
    share = (place - before)[:, None, None]
    dense_m: Floats = (1 - share) * tracks_m[before] + share * tracks_m[before + 1]
    return dense_m


def _first_guesses(airspace: Airspace, wanted_m: Floats, knots: Indices) -> Floats:
    """Chasing the wanted track forwards and backwards, blends of the two, and hovering.

    Among buildings, also the same above the roofs.
    """
    from scipy.ndimage import gaussian_filter1d  # slow to load

    reach_m, rise_m = (
        np.diff(knots) * (1e9 if limit_m_s is None else max(limit_m_s - 2 * CLEARANCE_M, 0))
        for limit_m_s in (airspace.max_speed_m_s, airspace.max_climb_m_s)
    )
    late_m = _chase(wanted_m, reach_m, rise_m)
    early_m = _chase(wanted_m[::-1], reach_m[::-1], rise_m[::-1])[::-1]
    guesses_m = [share * late_m + (1 - share) * early_m for share in np.linspace(0, 1, 5)]
    if airspace.max_acceleration_m_s2 is not None:
        guesses_m += [
            gaussian_filter1d(guesses_m[2], spread, axis=0, mode="nearest")
            for spread in _SMOOTHING_KNOTS
        ]
    boxes_m = free_boxes_m(airspace)[:12]
    if airspace.buildings:
        boxes_m.append(airspace.box_m.copy())
        above_m = airspace.buildings.safe_height_m + CLEARANCE_M
        boxes_m[-1][0, 2] = np.clip(above_m, *airspace.box_m[:, 2])
    for box_m in boxes_m:
        guesses_m.append(np.clip(guesses_m[2], *box_m))
        guesses_m.append(np.tile(np.clip(wanted_m.mean(axis=0), *box_m), (len(knots), 1)))
    return airspace.clip(np.stack(guesses_m, axis=1))


def _chase(wanted_m: Floats, reach_m: Floats, rise_m: Floats) -> Floats:
    track_m = wanted_m.copy()
    for knot, most_m in enumerate(reach_m):
        step_m = wanted_m[knot + 1] - track_m[knot]
        step_m[2] = np.clip(step_m[2], -rise_m[knot], rise_m[knot])
        track_m[knot + 1] = track_m[knot] + step_m * min(
            1, most_m / (np.hypot.reduce(step_m) + 1e-12)
        )
    return track_m


def _waves(generator: np.random.Generator, knots: int) -> Floats:
    """Shifts that swell from nothing and fade again, so that taking one up needs no jerk."""
    lengths = np.exp(generator.uniform(np.log(4), np.log(4 * knots + 4), _CANDIDATES))
    turns = np.arange(knots)[:, None] / lengths + generator.uniform(0, 1, _CANDIDATES)
    return np.asarray(np.sin(np.pi * turns)[..., None] ** 2)


def _penalty(breach_m: Floats) -> Floats:
    return np.asarray(_BREACH_COST * (breach_m + 0.01 * (breach_m > 0)))


def _turn_costs(airspace: Airspace, knots: Indices, tracks_m: Floats) -> Callable[[int], Floats]:
    velocities_m_s = tracks_m[1:, None] - tracks_m[:-1, :, None]
    velocities_m_s /= np.diff(knots)[:, None, None, None]

    def at(knot: int) -> Floats:
        before_m_s, after_m_s = velocities_m_s[knot - 1][:, :, None], velocities_m_s[knot][None]
        return _penalty(turn_breach_m(airspace, before_m_s, after_m_s, CLEARANCE_M))

    return at


def _leg_costs(airspace: Airspace, knots: Indices, tracks_m: Floats) -> Floats:
    """The penalty for flying from each candidate to each of the next knot, (knots - 1, k, k)."""
    count = tracks_m.shape[1]
    penalties = np.zeros((len(knots) - 1, count * count))
    for start in range(0, int(knots[-1]), _CHUNK_LEGS):
        seconds = np.arange(start, min(start + _CHUNK_LEGS, int(knots[-1])))
        leg = np.searchsorted(knots, seconds, side="right") - 1
        from_m = tracks_m[leg].repeat(count, axis=1)
        to_m = np.tile(tracks_m[leg + 1], (1, count, 1))
        step_m = (to_m - from_m) / np.diff(knots)[leg, None, None]
        at_m = from_m + step_m * (seconds - knots[leg])[:, None, None]
        breach_m = leg_breach_m(airspace, seconds, at_m, at_m + step_m, CLEARANCE_M)
        np.add.at(penalties, leg, _penalty(breach_m))
    return penalties.reshape(-1, count, count)
