"""Find where UAVs that fly straight between their positions come closer than they may."""

from typing import NamedTuple

import numpy as np

from gpqm.airspace.breaches import closest_m
from gpqm.arrays import Floats

_ROUNDING_M = 1e-3


class CloseCall(NamedTuple):
    """Two UAVs, by their places among all, that come within `distance_m` soon after `at_s`."""

    uav: int
    other: int
    at_s: float
    distance_m: float


def closest_call(
    times_s: Floats, uavs_m: Floats, flown: range, separation_m: float
) -> CloseCall | None:
    """The worst breach of the separation between one of the `flown` UAVs and any other."""
    uavs_m, calls = np.concatenate([uavs_m, uavs_m[-1:]]), []
    for uav in flown:
        apart_m = uavs_m[:, [uav]] - uavs_m
        gaps_m = closest_m(apart_m[:-1], np.diff(apart_m, axis=0))
        gaps_m[:, uav] = np.inf
        leg, other = np.unravel_index(gaps_m.argmin(), gaps_m.shape)
        if gaps_m[leg, other] < separation_m - _ROUNDING_M:
            calls.append(CloseCall(uav, int(other), float(times_s[leg]), float(gaps_m[leg, other])))
    return min(calls, key=lambda call: call.distance_m, default=None)


def call_text(call: CloseCall, names: list[str]) -> str:
    who, whom = names[call.uav], names[call.other]
    return f"at {call.at_s:.4g} s, {who} comes within {call.distance_m:.1f} m of {whom}"
