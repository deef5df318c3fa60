"""A network as both engines build it: media, radios, and each flow's way through them over time.

Nodes are the FAPs, then the gateways, then the relays. A gateway or a relay is the hub of a cell.
A child has a radio in each cell that it ever joins, so a switch of route takes no time, and what
was queued for the old parent is still sent there. In a run that orders steer, every route
that they could choose is there from the start.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress, pairwise, permutations

import numpy as np

from ns3_scenarios.classes import TrafficClass
from ns3_scenarios.defaults import BACKLOG, FQ_CODEL
from ns3_scenarios.edca import BEST_EFFORT, Edca
from ns3_scenarios.patterns import Pattern, pattern_of
from ns3_scenarios.run_config import RunConfig


@dataclass(frozen=True)
class Radio:
    """A radio. `place` is its column in the network's `radio_settings`.

    `edca` has its access categories' parameters, within the limits of the run.
    """

    node: int
    medium: int
    place: int
    edca: tuple[Edca, ...]


@dataclass(frozen=True)
class Hop:
    """From one radio to another. `queue_packets` is empty where a disc sets its own size."""

    sender: int
    receiver: int
    queue_packets: list[int] = field(compare=False, default_factory=list)


@dataclass(frozen=True)
class Route:
    """`choices` gives, for each node that ever sends on it, its hop in each snapshot.

    A node that has left the path keeps its last hop, for the packets still on their way to it. That
    makes no loop: each step leads to a node whose own choice is at least as recent.
    """

    source: int
    destination: int
    hops: list[Hop]
    choices: dict[int, list[int]]


@dataclass(frozen=True)
class Lane:
    """A route with one queue at each hop, in one access category. Several flows may share it.

    A lane of data has the `order_row` that sizes its queues in `Steering.packets`. A lane of TCP's
    acknowledgements has None.
    """

    fap: int
    category: int
    route: Route
    order_row: int | None


@dataclass(frozen=True)
class Flow:
    """One UDP source or TCP connection.

    The parallel flows of a class at a FAP share a `column`, which is their place among the
    network's flows and in a result. `lane` and `ack_lane` index the topology's lanes.
    """

    column: int
    class_index: int
    traffic: TrafficClass
    demand_mbps: list[float]
    lane: int
    ack_lane: int | None = None

    @property
    def pattern(self) -> Pattern:
        """The packets that the flow repeats, if its source is one that is replayed."""
        sent_mbps = [mbps for mbps in self.demand_mbps if mbps] or [0.0]
        return pattern_of(self.traffic, float(np.mean(sent_mbps)))


@dataclass(frozen=True)
class Topology:
    """Each medium is a channel and its width. The lanes of data come before those of TCP's ACKs.

    The MAC queues of the `backlog_radios` have no limit of their own. With `hashes_flows`, each
    access category of a radio has one FqCoDel for all its lanes.
    """

    nodes: int
    media: list[tuple[int, int]]
    radios: list[Radio]
    lanes: list[Lane]
    flows: list[Flow]
    backlog_radios: set[int]
    hashes_flows: bool
    faps: int

    def ends(self, hop: Hop) -> tuple[int, int]:
        return self.radios[hop.sender].node, self.radios[hop.receiver].node

    def channel(self, hop: Hop) -> int:
        return self.media[self.radios[hop.sender].medium][0]

    def child(self, hop: Hop) -> int:
        """The child whose link this hop takes, in either direction."""
        hubs = self.nodes - self.faps
        return max(self.radios[hop.sender].place, self.radios[hop.receiver].place) - hubs

    def queue_place(self, lane: Lane, hop: Hop) -> tuple[int, int, int]:
        """Return the index of this hop's queue in `Steering.packets`."""
        return lane.order_row or 0, lane.fap, max(self.child(hop) - self.faps + 1, 0)

    def turns(self, lane: Lane, parents: Sequence[int]) -> dict[int, int]:
        """Return the hop that each node on the lane's way takes under these parents."""
        gateways = self.nodes - len(parents)
        path = [lane.fap, self.faps + parents[lane.fap]]
        while path[-1] >= self.faps + gateways:
            path.append(self.faps + parents[path[-1] - gateways])
        is_up = lane.route.source == lane.fap
        links = {
            (a - gateways * (a >= self.faps), *((a, b) if is_up else (b, a)))
            for a, b in pairwise(path)
        }
        return {
            self.ends(hop)[0]: index
            for index, hop in enumerate(lane.route.hops)
            if (self.child(hop), *self.ends(hop)) in links
        }

    @cached_property
    def senders(self) -> dict[tuple[int, int], list[tuple[int, Hop]]]:
        """For each radio and access category that sends, its lanes and their hops."""
        found: dict[tuple[int, int], list[tuple[int, Hop]]] = {}
        for number, lane in enumerate(self.lanes):
            for hop in lane.route.hops:
                found.setdefault((hop.sender, lane.category), []).append((number, hop))
        return found

    def has_one_fq_codel(self, sender: tuple[int, int]) -> bool:
        """Whether one FqCoDel serves all lanes of this radio and category.

        That is ns-3's default, and a sender that has nothing but acknowledgements keeps it.
        """
        lanes = (self.lanes[number] for number, _ in self.senders[sender])
        return self.hashes_flows or all(lane.order_row is None for lane in lanes)

    def has_default_disc(self, lane: Lane, hop: Hop) -> bool:
        """Whether a lane waits in FqCoDel with ns-3's defaults, and not in the disc under test.

        That holds for TCP's acknowledgements, unless they share one FqCoDel with data.
        """
        first, _ = self.senders[hop.sender, lane.category][0]
        return (self.lanes[first] if self.hashes_flows else lane).order_row is None

    @cached_property
    def links(self) -> list[Hop]:
        """The hops that carry some flow's data, each once."""
        routes = (self.lanes[flow.lane].route for flow in self.flows)
        return list(dict.fromkeys(hop for route in routes for hop in route.hops))

    @cached_property
    def own_link_flows(self) -> dict[Hop, int]:
        """For each link at a FAP, the first flow on it. That flow counts the link's frames."""
        found: dict[Hop, int] = {}
        for number, flow in enumerate(self.flows):
            lane = self.lanes[flow.lane]
            for hop in lane.route.hops:
                if lane.fap in self.ends(hop):
                    found.setdefault(hop, number)
        return found


def topology_of(config: RunConfig, traffic: str) -> Topology:
    network, tree = config.network, config.network.tree
    faps, hubs = tree.faps, tree.hubs
    channels = list(zip(network.channels, network.widths_mhz, strict=True))
    media = list(dict.fromkeys(channels))
    relays = [*range(faps + tree.gateways, faps + hubs)]
    parents = dict(zip([*range(faps), *relays], tree.parents.T.tolist(), strict=True))
    may_reroute = bool(config.takes_orders and relays)
    edca, hub_edca = (
        [_within_limits(config, hub, is_hub) for hub in range(hubs)] for is_hub in (False, True)
    )
    radios = {
        (node, hub): Radio(node, media.index(channels[hub]), hubs + child, edca[hub])
        for child, node in enumerate(parents)
        for hub in dict.fromkeys([*parents[node], *range(hubs * may_reroute)])
        if faps + hub != node
    } | {
        (faps + hub, hub): Radio(faps + hub, media.index(channels[hub]), hub, hub_edca[hub])
        for hub in range(hubs)
    }
    row_of = {key: row for row, key in enumerate(radios)}

    def hops_along(nodes: list[int]) -> _Path:
        return [
            (row_of[a, b - faps], row_of[b, b - faps], max(a - faps - tree.gateways + 1, 0))
            for a, b in pairwise(nodes)
        ]

    def nodes_up(fap: int, snapshot: int) -> list[int]:
        nodes = [fap]
        while nodes[-1] in parents:
            nodes.append(faps + parents[nodes[-1]][snapshot])
        return nodes

    # Paths through at most two relays hold every hop that orders could choose.
    spare = [way for count in range(3 * may_reroute) for way in permutations(relays, count)]
    uplinks = [
        [hops_along(nodes_up(fap, at)) for at in range(len(config.times_s))]
        + [hops_along([fap, *way, faps]) for way in spare]
        for fap in range(faps)
    ]
    listed = list(radios.values())
    # A relay's flows could starve each other in one backlog, so only FAPs have one.
    has_backlog = [config.discipline == BACKLOG and radio.node < faps for radio in listed]
    backlogs = {*compress(range(len(listed)), has_backlog)}
    mix = network.flows.mix
    hashes_flows = bool(config.discipline == FQ_CODEL and mix and mix.flows.sum(axis=0).max() > 1)
    lanes, flows = _lanes_and_flows(config, traffic, listed, uplinks, hashes_flows)
    return Topology(faps + hubs, media, listed, lanes, flows, backlogs, hashes_flows, faps)


def _within_limits(config: RunConfig, hub: int, is_hub: bool) -> tuple[Edca, ...]:
    """Return the EDCA parameters of a hub's own radio, or of its children's."""
    return tuple(
        replace(
            each,
            max_ampdu_bytes=min(each.max_ampdu_bytes, config.max_ampdu_bytes),
            mac_queue_packets=(not is_hub and each.mac_queue_packets) or config.mac_queue_packets,
        )
        for each in config.network.edca_of(hub)
    )


# Each hop's sending radio, its receiving radio, and its number as `tree.py` counts hops.
_Path = list[tuple[int, int, int]]


def _lanes_and_flows(
    config: RunConfig,
    traffic: str,
    radios: list[Radio],
    uplinks: list[list[_Path]],
    hashes_flows: bool,
) -> tuple[list[Lane], list[Flow]]:
    """Expand the network's flows into single sources and connections, and give each its queues.

    `uplinks` has each FAP's path in each snapshot, and then its spare paths. A plan that sizes the
    queues has a lane for each class. FqCoDel has one for each flow. Under any other queue disc, a
    FAP's classes share a lane if they share an access category.
    """
    given, classes = config.network.flows, config.classes_under(traffic)
    mix, snapshots = given.mix, len(config.times_s)
    downlinks = [[[(b, a, hop) for a, b, hop in path[::-1]] for path in up] for up in uplinks]
    lanes: list[Lane] = []
    ack_lanes: list[Lane] = []
    lane_of: dict[object, int] = {}
    flows: list[Flow] = []
    for column, (fap, row) in enumerate(
        zip(given.faps.tolist(), given.order_rows.tolist(), strict=True)
    ):
        class_index, is_down = divmod(row, 2)
        category = int(mix.categories[class_index, fap]) if mix else BEST_EFFORT
        data, back = (uplinks[fap], downlinks[fap])[:: -1 if is_down else 1]
        sizes = given.queue_packets[:, column].tolist() if config.sizes_queues else []
        route = _route(radios, snapshots, data, sizes)
        count = int(mix.flows.flat[column]) if mix else 1
        # Where a class is not sent, a silent flow keeps the FAP's links and queues in place.
        own = classes[class_index] if count else TrafficClass("", "poisson", config.packet_bytes)
        demand_mbps = (
            given.demand_mbps[:, column] / count if count else np.zeros(snapshots)
        ).tolist()
        for _ in range(max(count, 1)):
            shared = column if config.sizes_queues else (fap, is_down, category)
            lane = lane_of.setdefault(len(flows) if hashes_flows else shared, len(lanes))
            if lane == len(lanes):
                lanes.append(Lane(fap, category, route, row))
            flows.append(Flow(column, class_index, own, demand_mbps, lane))
            if own.is_elastic:
                ack_lanes.append(Lane(fap, category, _route(radios, snapshots, back, []), None))
    elastic = [number for number, flow in enumerate(flows) if flow.traffic.is_elastic]
    for ack_lane, number in enumerate(elastic, start=len(lanes)):
        flows[number] = replace(flows[number], ack_lane=ack_lane)
    return lanes + ack_lanes, flows


def _route(
    radios: list[Radio], snapshots: int, paths: list[_Path], sizes: list[list[int]]
) -> Route:
    ends = list(dict.fromkeys(hop[:2] for path in paths for hop in path))
    sized: list[dict[int, int]] = [{} for _ in ends]
    chosen: dict[int, dict[int, int]] = {}
    for snapshot, path in enumerate(paths):
        for sender, receiver, hop in path:
            index = ends.index((sender, receiver))
            chosen.setdefault(radios[sender].node, {})[snapshot] = index
            if sizes:
                sized[index][snapshot] = sizes[snapshot][hop] if snapshot < snapshots else 1
    return Route(
        source=radios[paths[0][0][0]].node,
        destination=radios[paths[0][-1][1]].node,
        hops=[Hop(*hop, _held(own, len(sizes))) for hop, own in zip(ends, sized, strict=True)],
        choices={node: _held(own, snapshots) for node, own in chosen.items()},
    )


def _held(values: dict[int, int], snapshots: int) -> list[int]:
    """Each value until the next. The first also holds before its time."""
    held, latest = [], next(iter(values.values()), 0)
    for snapshot in range(snapshots):
        held.append(latest := values.get(snapshot, latest))
    return held
