"""Trade a little airtime for much less flying."""

import numpy as np

from gpqm.airspace.chains import cheapest_chain
from gpqm.airspace.route import Cost
from gpqm.arrays import Floats
from gpqm.models.propagation import distances_m

_NEIGHBOURS = np.array([0, -1, 1, -2, 2, -4, 4, -8, 8])
_SPANS_S = (3, 7, 15, 31)
_ROUNDS = 3
_BUSY_EXPONENT = 4
# What a second's flight costs, as a share of that second's airtime.
_COST_PER_M, _COST_PER_M2 = 8e-3, 4e-3


def calmed_m(track_m: Floats, airtime: Cost, metre: float = 1.0) -> Floats:
    """Valleys of nearly equal depth would have a UAV dart between them. So a snapshot may take a
    neighbour's position or a smoothed one, where that saves flying and costs little.

    A metre of flight counts as `metre`.
    """
    from scipy.ndimage import uniform_filter1d  # slow to load

    least = airtime(track_m[:, None]) + 1e-12
    # The busiest seconds limit the load that can be carried, so they keep the best positions.
    weights = (least / least.max()) ** _BUSY_EXPONENT
    neighbours = np.clip(np.arange(len(track_m))[:, None] + _NEIGHBOURS, 0, len(track_m) - 1)
    for _ in range(_ROUNDS):
        smoothed_m = [uniform_filter1d(track_m, span, axis=0, mode="nearest") for span in _SPANS_S]
        x_m = np.concatenate([track_m[neighbours], np.stack(smoothed_m, axis=1)], axis=1)
        legs_m = metre * distances_m(x_m[:-1, :, None], x_m[1:, None])
        costs = weights / weights.mean() * (airtime(x_m) / least - 1)
        track_m = cheapest_chain(x_m, costs, _COST_PER_M * legs_m + _COST_PER_M2 * legs_m**2)
    return track_m
