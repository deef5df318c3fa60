"""Write orders into the world's tables, in the row of the second that begins."""

from typing import Any

import numpy as np

from gpqm.engines.frame.build import watts
from gpqm.engines.frame.compiled import NEVER
from gpqm.engines.frame.loop import advance
from gpqm.engines.frame.sources.rows import link_sources
from gpqm.engines.frame.state import SECOND_NS
from gpqm.engines.frame.wiring import Wiring
from ns3_scenarios.steering import Steering


class OrderWriter:
    """For a network with a snapshot at every second from 0."""

    def __init__(self, wiring: Wiring) -> None:
        self._wiring, self._radios = wiring, np.array(wiring.radio_places)
        self._children = wiring.link_children
        self._queues = tuple(np.array(wiring.queue_places, np.int64).reshape(-1, 3).T)
        self._stop_queues = np.array([queues[0] for queues in wiring.stop_queues])
        self._first_stops = np.array(
            [wiring.first_stops[flow.lane] for flow in wiring.topology.flows]
        )
        self._parents: list[int] = []

    def steer(self, world: Any, steering: Steering, now_s: int) -> None:
        world.positions_m[now_s + 1, -len(steering.hubs_m) :] = steering.hubs_m
        world.power_w[now_s] = watts(steering.power_dbm[self._radios])
        world.cw_min[now_s] = steering.cw_min[self._radios]
        world.cw_max[now_s] = steering.cw_max[self._radios]
        if world.planned_mcs.size:
            world.planned_mcs[now_s] = steering.mcs[self._children]
        if world.queue_packets.size:
            world.queue_packets[now_s] = steering.packets[self._queues]
        if (parents := steering.parents.tolist()) != self._parents:
            self._parents, turns = parents, self._wiring.turns(parents)
            self._stop_queues[[*turns]] = [*turns.values()]
            self._move_sources(world, now_s)
        world.stop_queues[now_s] = self._stop_queues

    def _move_sources(self, world: Any, now_s: int) -> None:
        """Each flow's UDP source goes to its first hop, once it has sent all that came before."""
        sources, queues, edcafs = world.sources, world.queues, world.edcafs
        first_queues = self._stop_queues[self._first_stops[sources["flow"]]]
        if (sources["queue"] == first_queues).all():
            return
        if now_s:
            world.run["draws_all_arrivals"] = True
            advance(world, now_s * SECOND_NS, now_s * SECOND_NS)
            world.run["draws_all_arrivals"] = False
        sources["queue"] = first_queues
        link_sources(sources, queues, edcafs)
        if now_s:  # before that, they have not started
            next_ns = np.full(len(edcafs), NEVER)
            np.minimum.at(next_ns, queues["edcaf"][first_queues], sources["next_ns"])
            edcafs["next_arrival_ns"] = next_ns
