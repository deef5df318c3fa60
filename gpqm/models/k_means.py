"""Weighted k-means that follows moving points, so that each centre keeps its identity."""

import numpy as np

from gpqm.arrays import Floats
from gpqm.models.propagation import distances_m

_STARTS, _FIRST_ROUNDS, _LATER_ROUNDS = 8, 20, 2


def tracked_centres_m(points_m: Floats, weights: Floats, count: int) -> Floats:
    """From shapes (snapshots, n, 3) and (snapshots, n) to (snapshots, count, 3)."""
    weights = weights + 1e-9 * (weights[0].max() or 1)
    generator = np.random.default_rng(0)
    firsts_m = [_seeds_m(points_m[0], weights[0], count, generator) for _ in range(_STARTS)]
    firsts_m = [_settled_m(each, points_m[0], weights[0], _FIRST_ROUNDS) for each in firsts_m]
    track_m = [min(firsts_m, key=lambda each: weights[0] @ _nearest_m2(each, points_m[0]))]
    for at_m, weight in zip(points_m[1:], weights[1:], strict=True):
        track_m.append(_settled_m(track_m[-1], at_m, weight, _LATER_ROUNDS))
    return np.array(track_m)


def _nearest_m2(centres_m: Floats, points_m: Floats) -> Floats:
    return np.asarray(distances_m(points_m[:, None], centres_m).min(axis=1) ** 2)


def _seeds_m(
    points_m: Floats, weights: Floats, count: int, generator: np.random.Generator
) -> Floats:
    """k-means++: each is drawn the likelier, the farther it is from those before."""
    chosen = [generator.choice(len(points_m), p=weights / weights.sum())]
    while len(chosen) < count:
        chances = weights * (_nearest_m2(points_m[chosen], points_m) + 1e-9)
        chosen.append(generator.choice(len(points_m), p=chances / chances.sum()))
    return points_m[chosen]


def _settled_m(centres_m: Floats, points_m: Floats, weights: Floats, rounds: int) -> Floats:
    """Lloyd's rounds. A centre with no point stays where it is."""
    for _ in range(rounds):
        nearest = distances_m(points_m[:, None], centres_m).argmin(axis=1)
        shares = (nearest == np.arange(len(centres_m))[:, None]) * weights
        totals = shares.sum(axis=1, keepdims=True)
        centres_m = np.where(totals > 0, shares @ points_m / np.maximum(totals, 1e-300), centres_m)
    return centres_m
