"""Viterbi's algorithm: one of k candidates for each knot, at the least cost in all."""

from collections.abc import Callable

import numpy as np

from gpqm.arrays import Floats


def cheapest_chain(tracks_m: Floats, costs: Floats, leg_costs: Floats) -> Floats:
    """Shapes: (knots, k, 3), (knots, k), and (knots - 1, k, k) from one knot to the next."""
    total, came_from = costs[0], []
    for knot, legs in enumerate(leg_costs, start=1):
        ways = total[:, None] + legs
        came_from.append(ways.argmin(axis=0))
        total = ways.min(axis=0) + costs[knot]
    chain = [total.argmin()]
    for choices in reversed(came_from):
        chain.append(choices[chain[-1]])
    return tracks_m[np.arange(len(tracks_m)), chain[::-1]]


def cheapest_smooth_chain(
    tracks_m: Floats, costs: Floats, leg_costs: Floats, turn_costs: Callable[[int], Floats]
) -> Floats:
    """Also with a cost, of shape (k, k, k), for the legs that meet at each inner knot.

    So the state is a leg: a pair of candidates.
    """
    total, came_from = costs[0][:, None] + leg_costs[0] + costs[1], []
    for knot in range(1, len(leg_costs)):
        ways = total[:, :, None] + turn_costs(knot)
        came_from.append(ways.argmin(axis=0))
        total = ways.min(axis=0) + leg_costs[knot] + costs[knot + 1]
    chain = list(np.unravel_index(total.argmin(), total.shape))[::-1]
    for choices in reversed(came_from):
        chain.append(choices[chain[-1], chain[-2]])
    return tracks_m[np.arange(len(tracks_m)), chain[::-1]]
