"""The ray that the ground reflects, as in the paper's Fig. 7."""

import numpy as np

from gpqm.arrays import Floats
from gpqm.models.propagation import distances_m

_DEEPEST_NULL = 1e-3  # on the ground itself, the two rays would cancel wholly


def ground_gain_db(from_m: Floats, to_m: Floats, wavelength_m: float) -> Floats:
    """Flat ground at height 0 reflects the whole wave with its phase turned, the worst case."""
    direct_m = np.maximum(distances_m(from_m, to_m), 1e-9)
    heights_m2 = np.maximum(from_m[..., 2], 0) * np.maximum(to_m[..., 2], 0)
    bounced_m = np.sqrt(direct_m**2 + 4 * heights_m2)
    phase = 2 * np.pi * (bounced_m - direct_m) / wavelength_m
    field = np.abs(1 - direct_m / bounced_m * np.exp(-1j * phase))
    return np.asarray(20 * np.log10(np.maximum(field, _DEEPEST_NULL)))
