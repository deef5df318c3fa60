"""Learn a site's shadowing from the SNRs that are reported, by kriging."""

from typing import Any

import numpy as np
from pydantic import ConfigDict, Field

from gpqm.arrays import Floats
from gpqm.models.propagation import distances_m
from gpqm.site.site import Site

_MOST_READINGS = 240
# Until the readings say otherwise, a site is taken to be like those that were measured in flight.
_USUAL_SIZE_DB, _USUAL_REACH_M = 6.0, 60.0
_SIZES_DB, _REACHES_M = (1.5, 3.0, 4.5, 6.0, 9.0, 13.0), (15.0, 30.0, 60.0, 120.0, 250.0, 500.0)
_ESTIMATE_EVERY, _MOST_ESTIMATED_READINGS = 4, 60
# A reading is a mean over a second, in whole dB, at a position that is known only roughly.
_LEAST_READING_ERROR_DB = 0.75
# What placements still keep a margin for, as a share of the shadowing.
_UNLEARNT_SHARE = 0.25


class LearntGains:
    """The latest gains beyond the site's map, each between a child and its hub.

    `site` is the map with the size and the reach of the shadowing as they are estimated.
    """

    def __init__(self, site: Site, snr_error_db: float) -> None:
        self.site = _with_shadowing(site, _USUAL_SIZE_DB, _USUAL_REACH_M)
        self._noise_db2, self._updates = snr_error_db**2 + _LEAST_READING_ERROR_DB**2, 0
        self._ends_m, self._gains_db = np.empty((2, 0, 3)), np.empty(0)
        self._factor, self._weights = (np.empty((0, 0)), False), np.empty(0)

    def add(self, children_m: Floats, hubs_m: Floats, gains_db: Floats) -> None:
        from scipy.linalg import cho_factor, cho_solve  # scipy is slow to load.

        if not len(gains_db):
            return
        self._ends_m = np.hstack([self._ends_m, [children_m, hubs_m]])[:, -_MOST_READINGS:]
        self._gains_db = np.append(self._gains_db, gains_db)[-_MOST_READINGS:]
        self._updates += 1
        if self._updates % _ESTIMATE_EVERY == 0:
            self.site = _with_shadowing(self.site, *self._likeliest_shadowing())
        noise = self._noise_db2 / self.site.shadowing_db**2 * np.eye(len(self._gains_db))
        children, hubs = self._correlations(*self._ends_m)
        self._factor = cho_factor(children * hubs + noise, check_finite=False)
        self._weights = cho_solve(self._factor, self._gains_db, check_finite=False)

    def _likeliest_shadowing(self) -> tuple[float, float]:
        """Estimate the shadowing's standard deviation and correlation distance.

        The estimate maximises the likelihood of the latest readings, under a weak prior.
        """
        ends_m = self._ends_m[:, -_MOST_ESTIMATED_READINGS:]
        apart_m = distances_m(ends_m[:, :, None], ends_m[:, None]).sum(axis=0)
        sizes_db, reaches_m = np.array(_SIZES_DB), np.array(_REACHES_M)
        spreads, axes = np.linalg.eigh(np.exp(-apart_m / reaches_m[:, None, None]))
        along_db = self._gains_db[-_MOST_ESTIMATED_READINGS:] @ axes
        variances_db2 = sizes_db[:, None, None] ** 2 * spreads + self._noise_db2
        misfit = (np.log(variances_db2) + along_db**2 / variances_db2).sum(axis=2)
        misfit += 4 * np.log(sizes_db / _USUAL_SIZE_DB)[:, None] ** 2
        misfit += np.log(reaches_m / _USUAL_REACH_M) ** 2
        size, reach = np.unravel_index(misfit.argmin(), misfit.shape)
        return _SIZES_DB[size], _REACHES_M[reach]

    @property
    def belief(self) -> Site:
        unlearnt_db = _UNLEARNT_SHARE * self.site.shadowing_db
        fields: dict[str, Any] = vars(self.site) | {"shadowing_db": unlearnt_db, "readings": self}
        return _Learnt.model_construct(**fields)

    def gain_db(self, children_m: Floats, hubs_m: Floats) -> Floats:
        children, hubs = self._correlations(children_m, hubs_m)
        return np.asarray(np.einsum("...k,...k->...", children * self._weights, hubs))

    def link_db(self, children_m: Floats, hubs_m: Floats) -> tuple[Floats, Floats]:
        """The gain that is expected on each link, and the standard deviation that is left."""
        from scipy.linalg import cho_solve

        children, hubs = self._correlations(children_m, hubs_m)
        alike = children * hubs
        known = (
            (alike * cho_solve(self._factor, alike.T, check_finite=False).T).sum(axis=1)
            if alike.size
            else 0
        )
        return alike @ self._weights, self.site.shadowing_db * np.sqrt(
            np.maximum(np.ones(len(alike)) - known, 0)
        )

    def _correlations(self, children_m: Floats, hubs_m: Floats) -> tuple[Floats, Floats]:
        """Correlate each link's child and hub with the child and the hub of every reading.

        The correlation between a link and a reading is the product of those two.
        """
        children, hubs = (
            np.exp(distances_m(given_m[..., None, :], read_m) / -self.site.shadowing_m)
            for given_m, read_m in zip((children_m, hubs_m), self._ends_m, strict=True)
        )
        return children, hubs


def _with_shadowing(site: Site, size_db: float, reach_m: float) -> Site:
    return site.model_copy(update={"shadowing_db": size_db, "shadowing_m": reach_m})


class _Learnt(Site):
    """The map with the learnt gains. Links run from the child to its hub, as the planner asks."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    readings: LearntGains = Field(exclude=True)

    @property
    def has_map(self) -> bool:
        return True

    def excess_db(self, from_m: Floats, to_m: Floats, channel: int) -> Floats:
        return super().excess_db(from_m, to_m, channel) + self.readings.gain_db(from_m, to_m)
