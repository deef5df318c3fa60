"""A run in either engine, from its start to its result."""

from collections.abc import Callable
from typing import Any, Protocol

from gpqm.arrays import Floats
from gpqm.engines.gains import SiteGains
from gpqm.site.site import Site
from ns3_scenarios.network import Network
from ns3_scenarios.topology import Topology, topology_of

_LONGEST_STRIDE_S = 50  # Python hears of Ctrl-C only between strides
_MOST_PAIR_SECONDS = 200_000  # of gains that are held at once


class Simulation(Protocol):
    """An engine's own part of a flight. It begins where the traffic does."""

    def advance(self, until_s: int, gains_db: Floats | None) -> None:
        """`gains_db` are the site's until then, as `SiteGains` gives them."""

    def result(self) -> dict[str, Any]:
        """Once, at the end. docs/files.md describes it."""


# It takes the network, its topology, the traffic, the run and the seed.
Start = Callable[[Network, Topology, str, int, int], Simulation]


class Flight:
    """A `site` that is given saves reading the network's own."""

    def __init__(
        self,
        start: Start,
        network: Network,
        traffic: str,
        run: int,
        seed: int,
        site: Site | None = None,
    ) -> None:
        topology = topology_of(network)
        self.now_s, self.end_s = network.traffic_start_s[traffic], network.end_s
        self._simulation = start(network, topology, traffic, run, seed)
        site, self._gains = site or Site.model_validate(network.site), None
        if not site.is_free_space:
            self._gains = SiteGains(site, topology, network.times_s, run, seed)
        pairs = len(topology.media) * len(topology.tracks_m) ** 2
        self._stride_s = min(_MOST_PAIR_SECONDS // pairs + 1, _LONGEST_STRIDE_S)

    def advance(self, until_s: int) -> None:
        while self.now_s < until_s:
            next_s = min(self.now_s + self._stride_s, until_s)
            gains_db = self._gains.between_db(self.now_s, next_s) if self._gains else None
            self._simulation.advance(next_s, gains_db)
            self.now_s = next_s

    def finish(self) -> dict[str, Any]:
        self.advance(self.end_s)
        return self._simulation.result()
