"""A network as both engines build it: media, radios, and each flow's way through them over time.

Nodes are the FAPs, then the gateways, then the relays. A gateway or a relay is the hub of a cell.
A child has a radio in each cell that it ever joins, so a switch of route takes no time, and what
was queued for the old parent is still sent there. In a run that orders steer, every route
that they could choose is there from the start.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress, pairwise, permutations

from ns3_scenarios.defaults import BACKLOG
from ns3_scenarios.run_config import RunConfig


@dataclass(frozen=True)
class Radio:
    """A radio. `place` is its column in the network's `radio_settings`."""

    node: int
    medium: int
    place: int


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
class Flow:
    """One FAP's traffic in one direction. TCP's acknowledgements take the way `back`."""

    fap: int
    demand_mbps: list[float]
    route: Route
    back: Route


@dataclass(frozen=True)
class Topology:
    """Each medium is a channel and its width. Where both ways are used, uplink flows come first.

    The MAC queues of the `backlog_radios` have no limit of their own.
    """

    nodes: int
    media: list[tuple[int, int]]
    radios: list[Radio]
    flows: list[Flow]
    backlog_radios: set[int]
    faps: int

    def ends(self, hop: Hop) -> tuple[int, int]:
        return self.radios[hop.sender].node, self.radios[hop.receiver].node

    def channel(self, hop: Hop) -> int:
        return self.media[self.radios[hop.sender].medium][0]

    def child(self, hop: Hop) -> int:
        """The child whose link this hop takes, in either direction."""
        hubs = self.nodes - self.faps
        return max(self.radios[hop.sender].place, self.radios[hop.receiver].place) - hubs

    def queue_place(self, flow: Flow, hop: Hop) -> tuple[int, int, int]:
        """Return the index of this hop's queue in `Steering.packets`: direction, FAP and hop."""
        return int(flow.route.source != flow.fap), flow.fap, max(self.child(hop) - self.faps + 1, 0)

    def turns(self, flow: Flow, route: Route, parents: Sequence[int]) -> dict[int, int]:
        """Under these parents, the hop that each node on the way takes."""
        gateways = self.nodes - len(parents)
        path = [flow.fap, self.faps + parents[flow.fap]]
        while path[-1] >= self.faps + gateways:
            path.append(self.faps + parents[path[-1] - gateways])
        is_up = route.source == flow.fap
        links = {
            (a - gateways * (a >= self.faps), *((a, b) if is_up else (b, a)))
            for a, b in pairwise(path)
        }
        return {
            self.ends(hop)[0]: index
            for index, hop in enumerate(route.hops)
            if (self.child(hop), *self.ends(hop)) in links
        }

    @property
    def sharing_radios(self) -> set[int]:
        """The radios that send data and have several queues, TCP's acknowledgements included."""
        data = Counter(hop.sender for flow in self.flows for hop in flow.route.hops)
        acks = Counter(hop.sender for flow in self.flows for hop in flow.back.hops)
        return {radio for radio, queues in data.items() if queues + acks[radio] > 1}

    @property
    def links(self) -> list[Hop]:
        """The hops that carry some flow's data, each once."""
        return list(dict.fromkeys(hop for flow in self.flows for hop in flow.route.hops))


def topology_of(config: RunConfig) -> Topology:
    network, tree = config.network, config.network.tree
    faps, hubs = tree.faps, tree.hubs
    channels = list(zip(network.channels, network.widths_mhz, strict=True))
    media = list(dict.fromkeys(channels))
    relays = [*range(faps + tree.gateways, faps + hubs)]
    parents = dict(zip([*range(faps), *relays], tree.parents.T.tolist(), strict=True))
    may_reroute = bool(config.takes_orders and relays)
    radios = {
        (node, hub): Radio(node, media.index(channels[hub]), hubs + child)
        for child, node in enumerate(parents)
        for hub in dict.fromkeys([*parents[node], *range(hubs * may_reroute)])
        if faps + hub != node
    } | {
        (faps + hub, hub): Radio(faps + hub, media.index(channels[hub]), hub) for hub in range(hubs)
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
    return Topology(faps + hubs, media, listed, _flows(config, listed, uplinks), backlogs, faps)


# Each hop's sending radio, its receiving radio, and its number as `tree.py` counts hops.
_Path = list[tuple[int, int, int]]


def _flows(config: RunConfig, radios: list[Radio], uplinks: list[list[_Path]]) -> list[Flow]:
    """`uplinks` has each FAP's path in each snapshot, and then its spare paths."""
    flows, snapshots, built = config.network.flows, len(config.times_s), []
    for index, fap in enumerate(flows.faps.tolist()):
        up = uplinks[fap]
        down = [[(b, a, hop) for a, b, hop in reversed(path)] for path in up]
        data, back = (down, up) if flows.is_downlink[index] else (up, down)
        sizes = flows.queue_packets[:, index].tolist() if config.sizes_queues else []
        routes = _route(radios, snapshots, data, sizes), _route(radios, snapshots, back, [])
        built.append(Flow(fap, flows.demand_mbps[:, index].tolist(), *routes))
    return built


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
