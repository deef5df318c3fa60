"""What a site adds to free space between each two UAVs of a run. Both engines are given this.

A UAV that has failed is given no gain at all. The packets in it expire, and so count as lost.
"""

import numpy as np

from gpqm.arrays import Floats
from gpqm.site.shadowing import Shadowing
from gpqm.site.site import Site
from ns3_scenarios.defaults import GAIN_STEPS_PER_S
from ns3_scenarios.run_config import RunConfig
from ns3_scenarios.topology import Topology

_SHADOWING_STREAM = 7  # keeps its draws apart from the frame engine's own
# The last bits of a sum depend on how many steps are worked out at once.
_DECIMALS = 3
_SILENT_DB = -300.0


def drawn_shadowing(site: Site, run: int, seed: int, draw: int = 0) -> Shadowing:
    """Draw the shadowing field of a run. It has only draw 0, unless `redrawn_every_s` is set."""
    generator = np.random.default_rng([seed, run, _SHADOWING_STREAM, draw])
    return Shadowing(site.shadowing_db, site.shadowing_m, generator)


class SiteGains:
    """As a run goes on, orders change `tracks_m`, by snapshot and node, and `failures_s`."""

    def __init__(
        self, site: Site, config: RunConfig, topology: Topology, run: int, seed: int
    ) -> None:
        self._site, self._key = site, (run, seed)
        self._times_s, self.tracks_m = np.array(config.times_s), config.network.uavs_m
        self.failures_s, self._shadowings = dict(config.failures_s), dict[int, Shadowing]()
        self._pairs = []
        for medium, (channel, _) in enumerate(topology.media):
            nodes = np.unique([radio.node for radio in topology.radios if radio.medium == medium])
            self._pairs.append((channel, *nodes[np.array(np.triu_indices(len(nodes), 1))]))

    def between_db(self, from_s: int, until_s: int) -> Floats | None:
        """Shape (steps, media, nodes, nodes), each at its step's middle. None if all are 0."""
        if self._site.is_free_space and not self.failures_s:
            return None
        steps = np.arange(from_s * GAIN_STEPS_PER_S, until_s * GAIN_STEPS_PER_S)
        middles_s = (steps + 0.5) / GAIN_STEPS_PER_S
        nodes_m = self._positions_m(middles_s)
        shadowing_db = self._shadowing_db(middles_s, nodes_m)
        gains_db = np.zeros((len(steps), len(self._pairs), *shadowing_db.shape[1:]))
        for medium, (channel, ones, others) in enumerate(self._pairs):
            known_db = self._site.excess_db(nodes_m[:, ones], nodes_m[:, others], channel)
            total_db = np.round(known_db + shadowing_db[:, ones, others], _DECIMALS)
            gains_db[:, medium, ones, others] = gains_db[:, medium, others, ones] = total_db
        for node, at_s in self.failures_s.items():
            gains_db[middles_s > at_s, :, node] = gains_db[middles_s > at_s, :, :, node] = (
                _SILENT_DB
            )
        return gains_db

    def _positions_m(self, times_s: Floats) -> Floats:
        place = np.interp(times_s, self._times_s, np.arange(len(self._times_s)))
        before_m = self.tracks_m[place.astype(np.intp)]
        after_m = self.tracks_m[np.ceil(place).astype(np.intp)]
        return np.asarray(before_m + (place % 1)[:, None, None] * (after_m - before_m))

    def _shadowing_db(self, times_s: Floats, nodes_m: Floats) -> Floats:
        site, nodes = self._site, nodes_m.shape[1]
        shadowing_db = np.zeros((len(times_s), nodes, nodes))
        draws = (times_s // (site.redrawn_every_s or np.inf)).astype(int)
        for draw in np.unique(draws).tolist() if site.shadowing_db else ():
            if draw not in self._shadowings:
                self._shadowings = {draw: drawn_shadowing(site, *self._key, draw)}
            shadowing_db[draws == draw] = self._shadowings[draw].between_db(nodes_m[draws == draw])
        return shadowing_db
