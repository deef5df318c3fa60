"""Between latitude and longitude on WGS 84 and metres east and north of an origin.

Heights are left as they are. The ground's curve would lower a point 1 km away by 8 cm, and an
autopilot that holds a height follows that curve.
"""

import numpy as np
import pymap3d

from bonnmotion.numbers import Floats
from bonnmotion.recording import Origin

METRES_IN_A_DEGREE = 111e3


def to_metres(degrees: Floats, origin: Origin) -> Floats:
    """From rows of (latitude, longitude) to rows of (east_m, north_m)."""
    east_m, north_m, _ = pymap3d.geodetic2enu(degrees[:, 0], degrees[:, 1], origin[2], *origin)
    return np.asarray(np.column_stack([east_m, north_m]).round(6) + 0.0)


def to_degrees(level_m: Floats, origin: Origin) -> Floats:
    """From rows of (east_m, north_m) to rows of (latitude, longitude)."""
    east_m, north_m = level_m.T
    latitude, longitude, _ = pymap3d.enu2geodetic(east_m, north_m, 0 * east_m, *origin)
    return np.column_stack([latitude, longitude])


def ground_distance_m(degrees: Floats, origin: Origin) -> Floats:
    """The straight line through the Earth, which also grows on its far side."""
    return np.asarray(pymap3d.geodetic2aer(degrees[:, 0], degrees[:, 1], origin[2], *origin)[2])
