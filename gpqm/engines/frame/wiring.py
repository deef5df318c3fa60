"""Lay a topology out as the rows of radios, links, queues and stops."""

from typing import Any

import numpy as np

from gpqm.engines.frame import state
from gpqm.engines.frame.compiled import NEVER, NONE, fill, new_table
from gpqm.engines.frame.discs import Disc, read_disc
from gpqm.plan.disciplines import DISCS
from ns3_scenarios.run_config import RunConfig
from ns3_scenarios.topology import Hop, Route, Topology

_DISCIPLINES = {"fifo": state.DROP_TAIL, "red": state.RED, "codel": state.CODEL, "pie": state.PIE}


class Wiring:
    """A medium's radios are consecutive rows, and so are a radio's links and queues.

    The lists of lists become the columns of the world's tables by snapshot.
    """

    def __init__(self, config: RunConfig, topology: Topology, traffic: str) -> None:
        self._config, self.topology = config, topology
        order = np.argsort([radio.medium for radio in topology.radios], kind="stable")
        self._row_of = np.argsort(order).tolist()
        self.radio_places = [topology.radios[index].place for index in order]
        self.radios = self._radios(order.tolist())
        # Data's routes come first, so a route's number is its flow's unless it is a way back.
        routes = [flow.route for flow in topology.flows]
        routes += [flow.back for flow in topology.flows if traffic == "tcp"]
        places = sorted(
            (self._row_of[hop.sender], number, self._row_of[hop.receiver], index)
            for number, route in enumerate(routes)
            for index, hop in enumerate(route.hops)
        )
        self._queue_of = {(number, index): row for row, (_, number, _, index) in enumerate(places)}
        ends = list(dict.fromkeys((sender, receiver) for sender, _, receiver, _ in places))
        self._link_of = {pair: row for row, pair in enumerate(ends)}
        self.links = fill(new_table(state.Link, len(ends)), {"metered_flow": NONE, "rate": NONE})
        self.link_hops = [Hop(order[sender], order[receiver]) for sender, receiver in ends]
        self.link_children = np.array([*map(topology.child, self.link_hops)])
        self.links["sender"], self.links["receiver"] = np.transpose(ends)
        self.queues = fill(new_table(state.Queue, len(places)), {"source": NONE})
        self.stop_queues: list[list[int]] = []
        self.queue_sizes: list[list[int]] = []
        self.queue_places: list[tuple[int, int, int]] = []
        first_stops = [self._add_route(number, route) for number, route in enumerate(routes)]
        self._routes, self._first_stop_rows = (
            routes,
            np.cumsum([0, *(len(r.choices) for r in routes)]),
        )
        self.data_stops = first_stops[: len(topology.flows)]
        self.ack_stops = first_stops[len(topology.flows) :]
        self.source_queues: list[int] = []
        self.source_demands_mbps: list[Any] = []
        if traffic != "tcp":
            self._add_sources()
        self._index_radios()

    def link_row(self, hop: Hop) -> int:
        return self._link_of[self._row_of[hop.sender], self._row_of[hop.receiver]]

    def turns(self, parents: list[int]) -> dict[int, int]:
        """Under these parents, the queue of each stop that is on its flow's way."""
        queues, flows = {}, self.topology.flows
        for number, route in enumerate(self._routes):
            for node, hop in self.topology.turns(
                flows[number % len(flows)], route, parents
            ).items():
                stop = self._first_stop_rows[number] + list(route.choices).index(node)
                queues[stop] = self._queue_of[number, hop]
        return queues

    def _radios(self, order: list[int]) -> Any:
        config, radios = self._config, [self.topology.radios[index] for index in order]
        is_backlog = [index in self.topology.backlog_radios for index in order]
        values = {
            "node": [radio.node for radio in radios],
            "medium": [radio.medium for radio in radios],
            "forwards": [
                r.node >= config.network.tree.faps + config.network.tree.gateways for r in radios
            ],
            "mac_limit": np.where(is_backlog, NEVER, config.mac_queue_packets),
            **dict.fromkeys(("locked_on", "held_back", "front_queue"), NONE),
            **dict.fromkeys(("reply_ns", "take_ns", "next_arrival_ns"), NEVER),
        }
        return fill(new_table(state.Radio, len(radios)), values)

    def _add_route(self, number: int, route: Route) -> int:
        """Returns its first stop."""
        stop_of = {node: len(self.stop_queues) + at for at, node in enumerate(route.choices)}
        for choices in route.choices.values():
            self.stop_queues.append([self._queue_of[number, index] for index in choices])
        flows = self.topology.flows
        for index, hop in enumerate(route.hops):
            queue, ends = self.queues[self._queue_of[number, index]], self.topology.ends(hop)
            fill(queue, {"radio": self._row_of[hop.sender], "link": self.link_row(hop)})
            fill(queue, {"next_stop": stop_of.get(ends[1], NONE), "metered_flow": NONE})
            if number >= len(flows):
                _set_disc(queue, read_disc(DISCS["fqcodel"], {}))
                continue
            queue["metered_flow"] = number
            if flows[number].fap in ends:
                self.links["metered_flow"][queue["link"]] = number
            if hop.queue_packets:
                is_backlog = hop.sender in self.topology.backlog_radios
                queue["discipline"] = state.BACKLOG if is_backlog else state.DROP_TAIL
                queue["size_column"] = len(self.queue_sizes)
                self.queue_sizes.append(hop.queue_packets)
                self.queue_places.append(self.topology.queue_place(flows[number], hop))
            else:
                _set_disc(queue, read_disc(self._config.discipline, self._config.attributes))
        return stop_of[route.source]

    def _add_sources(self) -> None:
        for flow, stop in zip(self.topology.flows, self.data_stops, strict=True):
            first_queues = np.array(self.stop_queues[stop])
            for queue in np.unique(first_queues).tolist():
                self.queues["source"][queue] = len(self.source_queues)
                self.source_queues.append(queue)
                self.source_demands_mbps.append((first_queues == queue) * flow.demand_mbps)

    def _index_radios(self) -> None:
        radios = self.radios
        for name, owners in (("queue", self.queues["radio"]), ("link", self.links["sender"])):
            radios[f"{name}s"] = counts = np.bincount(owners, minlength=len(radios))
            radios[f"first_{name}"] = counts.cumsum() - counts
        # A radio that sends only acknowledgements keeps ns-3's default, FqCoDel.
        radios["uses_deficits"] = radios["queues"] > 0
        radios["uses_deficits"][self.queues["radio"][self.queues["metered_flow"] != NONE]] = False


def _set_disc(queue: Any, disc: Disc) -> None:
    limits = {"limit": disc.limit, "limit_in_bytes": disc.limit_in_bytes, "limit_until_ns": NEVER}
    fill(queue, {"discipline": _DISCIPLINES[disc.discipline], **limits})
    queue["codel"]["may_drop_ns"] = NEVER
    if disc.settings:
        fill(queue[disc.discipline], disc.settings)
