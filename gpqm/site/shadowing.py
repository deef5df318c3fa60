"""Slow fading that nobody can know beforehand: a random field over both ends of a link."""

import numpy as np

from gpqm.arrays import Floats
from gpqm.models.propagation import distances_m

_WAVES = 128


class Shadowing:
    """One draw, as a sum of plane waves. It is normal in dB, and alike in both directions.

    As one end moves by d, its correlation falls as exp(-d / reach_m), which is Gudmundson's model.
    Wave numbers of a Cauchy distribution have just that correlation.
    """

    def __init__(self, size_db: float, reach_m: float, generator: np.random.Generator) -> None:
        self._size_db, self._reach_m = size_db, reach_m
        normal = generator.standard_normal((4, 2 * _WAVES))
        self._radians_per_m = normal[:3] / np.abs(normal[3]) / reach_m
        self._phases = generator.uniform(0, 2 * np.pi, 2 * _WAVES)

    def between_db(self, points_m: Floats) -> Floats:
        """Of every pair: from shape (times, n, 3) to (times, n, n)."""
        # Sines of single precision are several times as fast.
        angles = (points_m @ self._radians_per_m + self._phases).astype(np.float32)
        cosines, sines = np.cos(angles), np.sin(angles)
        # A wave is cos(a - b), with the angle a at the one end and b at the other.
        at_one, at_other = (
            np.concatenate([cosines[..., half], sines[..., half]], axis=-1, dtype=float)
            for half in (slice(_WAVES), slice(_WAVES, None))
        )
        one_way = at_one @ at_other.swapaxes(1, 2) * np.sqrt(2 / _WAVES)
        # The two ways are correlated where the ends are close, and their sum then varies more.
        alike = np.exp(-2 * distances_m(points_m[:, :, None], points_m[:, None]) / self._reach_m)
        both_ways = one_way + one_way.swapaxes(1, 2)
        return np.asarray(self._size_db * both_ways / np.sqrt(2 + 2 * alike))
