"""Learn a site's shadowing from the SNRs that are reported, by kriging."""

from typing import Any

import numpy as np
from pydantic import ConfigDict, Field

from gpqm.arrays import Floats
from gpqm.models.propagation import distances_m
from gpqm.site.site import Site

_MOST_READINGS = 240
_LEAST_SHADOWING_DB = 1.0  # no map is ever quite right
_READING_ERROR_DB = 0.7
# What placements still keep a margin for, as a share of the shadowing.
_UNLEARNT_SHARE = 0.25


class LearntGains:
    """The latest gains beyond the site's map, each between a child and its hub."""

    def __init__(self, site: Site) -> None:
        self._site, self._size_db = site, max(site.shadowing_db, _LEAST_SHADOWING_DB)
        self._ends_m, self._gains_db = np.empty((2, 0, 3)), np.empty(0)
        self._factor, self._weights = (np.empty((0, 0)), False), np.empty(0)

    def add(self, children_m: Floats, hubs_m: Floats, gains_db: Floats) -> None:
        from scipy.linalg import cho_factor, cho_solve  # it is slow to load

        if not len(gains_db):
            return
        self._ends_m = np.hstack([self._ends_m, [children_m, hubs_m]])[:, -_MOST_READINGS:]
        self._gains_db = np.append(self._gains_db, gains_db)[-_MOST_READINGS:]
        noise = (_READING_ERROR_DB / self._size_db) ** 2 * np.eye(len(self._gains_db))
        children, hubs = self._correlations(*self._ends_m)
        self._factor = cho_factor(children * hubs + noise, check_finite=False)
        self._weights = cho_solve(self._factor, self._gains_db, check_finite=False)

    @property
    def belief(self) -> Site:
        unlearnt_db = _UNLEARNT_SHARE * self._site.shadowing_db
        fields: dict[str, Any] = vars(self._site) | {"shadowing_db": unlearnt_db, "readings": self}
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
        return alike @ self._weights, self._size_db * np.sqrt(
            np.maximum(np.ones(len(alike)) - known, 0)
        )

    def _correlations(self, children_m: Floats, hubs_m: Floats) -> tuple[Floats, Floats]:
        """Of each end with that end of every reading. A link's is their product."""
        children, hubs = (
            np.exp(distances_m(given_m[..., None, :], read_m) / -self._site.shadowing_m)
            for given_m, read_m in zip((children_m, hubs_m), self._ends_m, strict=True)
        )
        return children, hubs


class _Learnt(Site):
    """It knows a link from the child to its hub, which is how the planner asks."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    readings: LearntGains = Field(exclude=True)

    @property
    def has_map(self) -> bool:
        return True

    def excess_db(self, from_m: Floats, to_m: Floats, channel: int) -> Floats:
        return super().excess_db(from_m, to_m, channel) + self.readings.gain_db(from_m, to_m)
