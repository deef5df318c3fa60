"""A run in either engine, which can advance, report and take orders. A plain run only finishes."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from gpqm.arrays import Floats, Ints
from gpqm.engines.gains import SiteGains
from gpqm.engines.job import Job
from gpqm.engines.result import merged
from gpqm.site.site import Site
from ns3_scenarios.run_config import RunConfig
from ns3_scenarios.steering import Steering
from ns3_scenarios.topology import Topology, topology_of

_LONGEST_STRIDE_S = 50  # Python hears of Ctrl-C only between strides
_MOST_PAIR_SECONDS = 200_000  # of gains that are held at once


class Simulation(Protocol):
    """An engine's own part of a flight. It begins where the traffic does."""

    def advance(self, until_s: int, gains_db: Floats | None) -> None:
        """`gains_db` are the site's until then, as `SiteGains` gives them."""

    def steer(self, steering: Steering) -> None:
        """For the second that begins. A run that takes orders needs it before each."""

    def last_second(self) -> tuple[Any, Any]:
        """Return rows of the COUNTERS for the network's flows, and for the topology's links."""

    def result(self) -> dict[str, Any]:
        """Once, at the end. docs/files.md describes it."""


# This starts a simulation from the configuration, its topology, the traffic, the run and the seed.
Start = Callable[[RunConfig, Topology, str, int, int], Simulation]
# What a worker does with a job, in the engine that it holds. It gives the result.
FlyJob = Callable[[Job, Start], dict[str, Any]]


class Flight:
    def __init__(self, start: Start, config: RunConfig, traffic: str, run: int, seed: int) -> None:
        self.topology = topology = topology_of(config, traffic)
        self.now_s, self.end_s = config.traffic_start_s[traffic], config.end_s
        self._simulation = start(config, topology, traffic, run, seed)
        site = Site.model_validate(config.site or {})
        self._gains = SiteGains(site, config, topology, run, seed)
        pairs = len(topology.media) * topology.nodes**2
        self._stride_s = min(_MOST_PAIR_SECONDS // pairs + 1, _LONGEST_STRIDE_S)

    def advance(self, until_s: int) -> None:
        while self.now_s < until_s:
            next_s = min(self.now_s + self._stride_s, until_s)
            self._simulation.advance(next_s, self._gains.between_db(self.now_s, next_s))
            self.now_s = next_s

    def steer(self, steering: Steering) -> None:
        self._gains.tracks_m[self.now_s + 1, -len(steering.hubs_m) :] = steering.hubs_m
        self._simulation.steer(steering)

    def fail(self, node: int, at_s: float) -> None:
        self._gains.failures_s[node] = at_s

    def last_second(self) -> tuple[Ints, Ints]:
        """Return the counters of each FAP and direction over all classes, and of each link."""
        flows, links = map(np.asarray, self._simulation.last_second())
        by_class = flows.reshape(self.topology.flows[-1].class_index + 1, -1, flows.shape[1])
        return merged(by_class, np.zeros(1, np.int64))[0], links

    def finish(self) -> dict[str, Any]:
        self.advance(self.end_s)
        return self._simulation.result()
