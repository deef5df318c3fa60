"""Lay a topology out as the rows of radios, EDCAFs, links, agreements, queues and stops."""

from typing import Any

import numpy as np

from gpqm.engines.frame import state
from gpqm.engines.frame.compiled import NEVER, NONE, fill, new_table
from gpqm.engines.frame.discs import Disc, read_disc
from gpqm.engines.frame.phy.timing import SIFS_NS, SLOT_NS
from ns3_scenarios.defaults import FQ_CODEL
from ns3_scenarios.edca import BEST_EFFORT
from ns3_scenarios.run_config import RunConfig
from ns3_scenarios.topology import Hop, Lane, Topology

_DISCIPLINES = {"fifo": state.DROP_TAIL, "red": state.RED, "codel": state.CODEL, "pie": state.PIE}


class Wiring:
    """The rows of one run's tables.

    A medium's radios are consecutive rows. So are a radio's EDCAFs, and an EDCAF's agreements and
    queues. The lists of lists become the columns of the world's tables by snapshot.
    """

    def __init__(self, config: RunConfig, topology: Topology) -> None:
        self._config, self.topology = config, topology
        self._order = np.argsort(
            [radio.medium for radio in topology.radios], kind="stable"
        ).tolist()
        self._row_of = row_of = np.argsort(self._order).tolist()
        self.radio_places = [topology.radios[index].place for index in self._order]
        places = sorted(
            (row_of[hop.sender], lane.category, number, row_of[hop.receiver], index)
            for number, lane in enumerate(topology.lanes)
            for index, hop in enumerate(lane.route.hops)
        )
        self._queue_of = _rows((number, index) for _, _, number, _, index in places)
        self._link_of = _rows((sender, receiver) for sender, _, _, receiver, _ in places)
        self._agreement_of = _rows((a, category, b) for a, category, _, b, _ in places)
        senders = {place[:2] for place in places}
        # The event loop finds a radio through its EDCAFs, so one that only answers has one too.
        answering = {*range(len(row_of))} - {radio for radio, _ in senders}
        self._edcaf_of = _rows(sorted(senders | {(radio, BEST_EFFORT) for radio in answering}))
        self.link_children = np.array(
            [topology.child(Hop(self._order[a], self._order[b])) for a, b in self._link_of]
        )
        self.links, self.agreements = self._links(), self._agreements()
        self.queues = new_table(state.Queue, len(places))
        self.stop_queues: list[list[int]] = []
        self.queue_sizes: list[list[int]] = []
        self.queue_places: list[tuple[int, int, int]] = []
        self._stops_of = [self._add_lane(*each) for each in enumerate(topology.lanes)]
        self.first_stops = [
            stops[lane.route.source]
            for stops, lane in zip(self._stops_of, topology.lanes, strict=True)
        ]
        self.edcafs = self._edcafs()
        self.radios = self._radios()

    def link_row(self, hop: Hop) -> int:
        return self._link_of[self._row_of[hop.sender], self._row_of[hop.receiver]]

    def turns(self, parents: list[int]) -> dict[int, int]:
        """Return the queue of each stop that is on its lane's way under these parents."""
        return {
            self._stops_of[number][node]: self._queue_of[number, hop]
            for number, lane in enumerate(self.topology.lanes)
            for node, hop in self.topology.turns(lane, parents).items()
        }

    def _links(self) -> Any:
        links = fill(
            new_table(state.Link, len(self._link_of)), {"metered_flow": NONE, "rate": NONE}
        )
        links["sender"], links["receiver"] = np.transpose([*self._link_of])
        for hop, flow in self.topology.own_link_flows.items():
            links["metered_flow"][self.link_row(hop)] = flow
        return links

    def _agreements(self) -> Any:
        values = {
            "link": [self._link_of[sender, receiver] for sender, _, receiver in self._agreement_of],
            "edcaf": [
                self._edcaf_of[sender, category] for sender, category, _ in self._agreement_of
            ],
        }
        return fill(new_table(state.Agreement, len(self._agreement_of)), values)

    def _radios(self) -> Any:
        tree, radios = (
            self._config.network.tree,
            [self.topology.radios[index] for index in self._order],
        )
        values = {
            "node": [radio.node for radio in radios],
            "medium": [radio.medium for radio in radios],
            "forwards": [radio.node >= tree.faps + tree.gateways for radio in radios],
            "locked_on": NONE,
            **dict.fromkeys(("reply_ns", "take_ns"), NEVER),
            **_spans("edcaf", self.edcafs["radio"], len(radios)),
        }
        return fill(new_table(state.Radio, len(radios)), values)

    def _edcafs(self) -> Any:
        topology, count = self.topology, len(self._edcaf_of)
        senders = [(self._order[row], category) for row, category in self._edcaf_of]
        given = [topology.radios[radio].edca[category] for radio, category in senders]
        has_backlog = [radio in topology.backlog_radios for radio, _ in senders]
        values = {
            "radio": [row for row, _ in self._edcaf_of],
            "aifs_ns": [SIFS_NS + each.aifsn * SLOT_NS for each in given],
            "cw_min": [each.cw_min for each in given],
            "cw_max": [each.cw_max for each in given],
            "has_planned_windows": [category == BEST_EFFORT for _, category in senders],
            "txop_limit_ns": [1000 * each.txop_us for each in given],
            "most_ampdu_bytes": [each.max_ampdu_bytes for each in given],
            "mac_limit": np.where(
                has_backlog, NEVER, np.array([each.mac_queue_packets for each in given])
            ),
            "uses_deficits": [
                s in topology.senders and topology.has_one_fq_codel(s) for s in senders
            ],
            "next_arrival_ns": NEVER,
            **dict.fromkeys(("held_back", "front_queue"), NONE),
            **_spans("queue", self.queues["edcaf"], count),
            **_spans("agreement", self.agreements["edcaf"], count),
        }
        return fill(new_table(state.Edcaf, count), values)

    def _add_lane(self, number: int, lane: Lane) -> dict[int, int]:
        """Fill in a lane's queues, and return its stop at each node that sends it."""
        config, topology, route = self._config, self.topology, lane.route
        stop_of = {node: len(self.stop_queues) + at for at, node in enumerate(route.choices)}
        for choices in route.choices.values():
            self.stop_queues.append([self._queue_of[number, index] for index in choices])
        for index, hop in enumerate(route.hops):
            queue, sender = self.queues[self._queue_of[number, index]], self._row_of[hop.sender]
            queue["edcaf"] = self._edcaf_of[sender, lane.category]
            queue["agreement"] = self._agreement_of[
                sender, lane.category, self._row_of[hop.receiver]
            ]
            queue["next_stop"] = stop_of.get(topology.ends(hop)[1], NONE)
            if hop.queue_packets:
                is_backlog = hop.sender in topology.backlog_radios
                queue["discipline"] = state.BACKLOG if is_backlog else state.DROP_TAIL
                queue["size_column"] = len(self.queue_sizes)
                self.queue_sizes.append(hop.queue_packets)
                self.queue_places.append(topology.queue_place(lane, hop))
            elif topology.has_default_disc(lane, hop):
                _set_disc(queue, read_disc(FQ_CODEL, {}))
            else:
                _set_disc(queue, read_disc(config.discipline, config.attributes))
        return stop_of


def _rows(keys: Any) -> dict[Any, int]:
    """Number the distinct keys in the order in which they first come."""
    return {key: row for row, key in enumerate(dict.fromkeys(keys))}


def _spans(name: str, owners: Any, count: int) -> dict[str, Any]:
    """Return each owner's first row and number of rows, from the owner of each row."""
    rows = np.bincount(owners, minlength=count)
    return {f"first_{name}": rows.cumsum() - rows, f"{name}s": rows}


def _set_disc(queue: Any, disc: Disc) -> None:
    limits = {"limit": disc.limit, "limit_in_bytes": disc.limit_in_bytes, "limit_until_ns": NEVER}
    fill(queue, {"discipline": _DISCIPLINES[disc.discipline], **limits})
    queue["codel"]["may_drop_ns"] = NEVER
    if disc.settings:
        fill(queue[disc.discipline], disc.settings)
