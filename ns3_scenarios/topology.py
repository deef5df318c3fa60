"""A network as both engines build it: media, radios, and each flow's way through them over time.

Nodes are the FAPs, then the gateways, then the relays. A gateway or a relay is the hub of a cell.
A child has a radio in each cell that it ever joins, so a switch of route takes no time, and what
was queued for the old parent is still sent there. In a run that orders steer, every route
that they could choose is there from the start.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise, permutations

from ns3_scenarios.defaults import BACKLOG
from ns3_scenarios.network import Network, Uav


@dataclass(frozen=True)
class Radio:
    """`place` counts the hubs and then the children, and so says whose settings it has."""

    node: int
    medium: int
    uav: Uav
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

    tracks_m: list[list[list[float]]]
    media: list[tuple[int, int]]
    radios: list[Radio]
    flows: list[Flow]
    backlog_radios: set[int]
    faps: int

    def ends(self, hop: Hop) -> tuple[int, int]:
        return self.radios[hop.sender].node, self.radios[hop.receiver].node

    def channel(self, hop: Hop) -> int:
        return self.media[self.radios[hop.sender].medium][0]

    def planned_mcs(self, hop: Hop) -> list[int]:
        """It is the child's, whichever end that is."""
        return self.radios[hop.sender].uav.mcs or self.radios[hop.receiver].uav.mcs

    def child(self, hop: Hop) -> int:
        """Whose link it is, whichever way it goes."""
        hubs = len(self.tracks_m) - self.faps
        return max(self.radios[hop.sender].place, self.radios[hop.receiver].place) - hubs

    def queue_place(self, flow: Flow, hop: Hop) -> tuple[int, int, int]:
        """Its place in the `packets` of a Steering."""
        return int(flow.route.source != flow.fap), flow.fap, max(self.child(hop) - self.faps + 1, 0)

    def turns(self, flow: Flow, route: Route, parents: Sequence[int]) -> dict[int, int]:
        """Under these parents, the hop that each node on the way takes."""
        gateways = len(self.tracks_m) - len(parents)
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
        """Those that send data, and have more than one queue if TCP's acknowledgements count."""
        data = Counter(hop.sender for flow in self.flows for hop in flow.route.hops)
        acks = Counter(hop.sender for flow in self.flows for hop in flow.back.hops)
        return {radio for radio, queues in data.items() if queues + acks[radio] > 1}

    @property
    def links(self) -> list[Hop]:
        """The hops that carry some flow's data, each once."""
        return list(dict.fromkeys(hop for flow in self.flows for hop in flow.route.hops))


def topology_of(network: Network) -> Topology:
    hubs, faps, gateways = network.hubs, len(network.faps), len(network.gateways)
    channels = list(zip(network.channels, network.widths_mhz, strict=True))
    media = list(dict.fromkeys(channels))
    child_nodes = [*range(faps), *range(faps + gateways, faps + len(hubs))]
    children = dict(zip(child_nodes, network.children, strict=True))
    parents = dict(zip(child_nodes, network.parents, strict=True))
    relays = child_nodes[faps:]
    is_free = bool(network.control and relays)
    radios = {
        (node, hub): Radio(node, media.index(channels[hub]), uav, len(hubs) + child)
        for child, (node, uav) in enumerate(children.items())
        for hub in dict.fromkeys([*parents[node], *range(len(hubs) * is_free)])
        if faps + hub != node
    } | {
        (faps + hub, hub): Radio(faps + hub, media.index(channels[hub]), uav, hub)
        for hub, uav in enumerate(hubs)
    }
    row_of = {key: row for row, key in enumerate(radios)}

    def along(path: list[int]) -> list[tuple[int, int]]:
        return [(row_of[a, b - faps], row_of[b, b - faps]) for a, b in pairwise(path)]

    def uplinks(fap: int, snapshot: int) -> list[tuple[int, int]]:
        path = [fap]
        while path[-1] in parents:
            if len(path) > len(hubs):
                raise ValueError(f"the parents of FAP {fap} never lead to the gateway")
            path.append(faps + parents[path[-1]][snapshot])
        return along(path)

    listed = list(radios.values())
    # Ways through at most two relays hold every hop that any way could take.
    spare = [way for count in range(3 * is_free) for way in permutations(relays, count)]
    paths = [
        [uplinks(fap, at) for at in range(len(network.times_s))]
        + [along([fap, *way, faps]) for way in spare]
        for fap in range(faps)
    ]
    tracks_m = [uav.positions_m for uav in (*network.faps, *hubs)]
    # A relay's flows could starve each other in one backlog, so in format 2 only FAPs have one.
    backlogs = {
        row
        for row, radio in enumerate(listed)
        if network.discipline == BACKLOG and (radio.node < faps or network.plan_format == 1)
    }
    return Topology(tracks_m, media, listed, _flows(network, listed, paths), backlogs, faps)


_Paths = list[list[tuple[int, int]]]  # in each snapshot, and then spare: the radios of each hop


def _flows(network: Network, radios: list[Radio], uplinks: list[_Paths]) -> list[Flow]:
    up, down, route = [], [], partial(_route, radios, len(network.times_s))
    for fap, (demand, paths) in enumerate(zip(network.demands, uplinks, strict=True)):
        reverse = [[(b, a) for a, b in reversed(path)] for path in paths]
        sized = list(enumerate(demand.queue_packets))
        if not network.downlink:
            sizes = [[own, *demand.relay_queue_packets[at]] for at, own in sized]
            up.append(Flow(fap, demand.demand_mbps, route(paths, sizes), route(reverse, [])))
        if network.downlink or demand.downlink_mbps:
            sizes = [demand.downlink_queue_packets[at] or [own] for at, own in sized]
            routes = route(reverse, sizes), route(paths, [])
            down.append(Flow(fap, demand.downlink_mbps or demand.demand_mbps, *routes))
    return up + down


def _route(radios: list[Radio], snapshots: int, paths: _Paths, sizes: list[list[int]]) -> Route:
    ends = list(dict.fromkeys(hop for path in paths for hop in path))
    sized: list[dict[int, int]] = [{} for _ in ends]
    chosen: dict[int, dict[int, int]] = {}
    for snapshot, path in enumerate(paths):
        for place, hop in enumerate(path):
            chosen.setdefault(radios[hop[0]].node, {})[snapshot] = index = ends.index(hop)
            if sizes:
                sized[index][snapshot] = sizes[snapshot][place] if snapshot < snapshots else 1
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
