"""The power that a rotary wing needs in level flight.

Zeng, Xu and Zhang, IEEE Transactions on Wireless Communications 18(4), 2019:

    P(V) = P0 (1 + 3 V^2 / U^2) + Pi sqrt(sqrt(1 + V^4 / (4 v0^4)) - V^2 / (2 v0^2))
           + d0 rho s A V^3 / 2
"""

from dataclasses import dataclass

import numpy as np

from gpqm.arrays import Floats


@dataclass(frozen=True)
class Rotor:
    blade_power_w: float  # P0
    induced_power_w: float  # Pi
    tip_speed_m_s: float  # U
    induced_speed_m_s: float  # v0
    drag_ratio: float  # d0
    air_density_kg_m3: float  # rho
    solidity: float  # s
    disc_area_m2: float  # A


def propulsion_w(craft: Rotor, speed_m_s: Floats) -> Floats:
    blades_w = craft.blade_power_w * (1 + 3 * (speed_m_s / craft.tip_speed_m_s) ** 2)
    # sqrt(1 + a^2) - a, in a form that does not cancel at high speed.
    half_square = (speed_m_s / craft.induced_speed_m_s) ** 2 / 2
    induced_w = craft.induced_power_w / np.sqrt(np.hypot(1, half_square) + half_square)
    drag = craft.drag_ratio * craft.air_density_kg_m3 * craft.solidity * craft.disc_area_m2 / 2
    return np.asarray(blades_w + induced_w + drag * speed_m_s**3)
