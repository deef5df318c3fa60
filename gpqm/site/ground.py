"""The ray that flat ground at height 0 reflects."""

from collections.abc import Callable

import numpy as np

from gpqm.arrays import Floats
from gpqm.models.propagation import distances_m

_DEEPEST_NULL = 1e-3  # On the ground itself, the two rays would cancel wholly.
_PERMITTIVITY = 15.0  # Relative, of medium dry ground. Its conductivity hardly counts at 5 GHz.


def fresnel_coefficient(grazing_sine: Floats) -> Floats:
    """Fresnel's reflection coefficient of the ground, for vertical polarisation.

    It is -1 only at grazing incidence.
    """
    refracted = np.sqrt(_PERMITTIVITY - 1 + grazing_sine**2)
    return (_PERMITTIVITY * grazing_sine - refracted) / (_PERMITTIVITY * grazing_sine + refracted)


def ground_gain_db(
    from_m: Floats,
    to_m: Floats,
    wavelength_m: float,
    coefficient: Callable[[Floats], Floats | float] = fresnel_coefficient,
) -> Floats:
    """The gain of the two-ray model over free space.

    `coefficient` maps the sine of the grazing angle to the ground's reflection coefficient.
    """
    direct_m = np.maximum(distances_m(from_m, to_m), 1e-9)
    one_m, other_m = np.maximum(from_m[..., 2], 0), np.maximum(to_m[..., 2], 0)
    bounced_m = np.sqrt(direct_m**2 + 4 * one_m * other_m)
    phase = 2 * np.pi * (bounced_m - direct_m) / wavelength_m
    reflected = coefficient((one_m + other_m) / bounced_m) * direct_m / bounced_m
    field = np.abs(1 + reflected * np.exp(-1j * phase))
    return np.asarray(20 * np.log10(np.maximum(field, _DEEPEST_NULL)))
