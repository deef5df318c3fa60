"""Install the routes, the sources and the sinks of every flow in ns-3."""

from typing import Any

from ns3_scenarios.parts import FIRST_PORT, Parts
from ns3_scenarios.patterns import REPLAYED_SOURCES, Pattern, phases
from ns3_scenarios.streams import traffic_stream
from ns3_scenarios.topology import Lane

# SYNs that are sent at one instant on an idle channel all collide, so connections start apart.
_CONNECTIONS_APART_S = 1e-3


def install_traffic(parts: Parts, run: int, seed: int) -> None:
    topology = parts.topology
    _install_routes(parts)
    sinks: dict[int, Any] = {}
    patterns: dict[Pattern, Any] = {}
    connections = 0
    for number, phase in enumerate(phases(len(topology.flows), run, seed).tolist()):
        if topology.flows[number].traffic.is_elastic:
            _send_tcp(parts, number, parts.start_s + _CONNECTIONS_APART_S * connections)
            connections += 1
        else:
            _send_udp(parts, number, _arrivals(parts, number, phase, patterns), sinks)
    parts.kept += [sinks, patterns]


def _install_routes(parts: Parts) -> None:
    nodes = [parts.nodes.Get(node) for node in range(parts.topology.nodes)]
    tables = [parts.cpp.ScheduledRouting.Install(node) for node in nodes]
    by_ends = {(lane.route.source, lane.route.destination): lane for lane in parts.topology.lanes}
    for (source, destination), lane in by_ends.items():
        for node in lane.route.choices:
            tables[node].Add(nodes[source], nodes[destination], _next_hops(parts, lane, node))


def _next_hops(parts: Parts, lane: Lane, node: int) -> Any:
    topology = parts.topology
    choices = parts.dial(
        lane.route.choices[node], lambda given: topology.turns(lane, given.parents).get(node)
    )
    hops = parts.cpp.NextHops(choices)
    for choice, hop in enumerate(lane.route.hops):
        if topology.ends(hop)[0] == node:
            hops.Add(choice, parts.devices[hop.sender], parts.devices[hop.receiver])
    return hops


def _arrivals(parts: Parts, number: int, phase: float, patterns: dict[Pattern, Any]) -> Any:
    """Create a UDP flow's arrival process. `patterns` keeps one C++ copy of each pattern."""
    config, flow = parts.config, parts.topology.flows[number]
    pattern = flow.pattern if flow.traffic.source in REPLAYED_SOURCES else None
    arrivals = parts.cpp.Arrivals(
        parts.steps(flow.demand_mbps),
        pattern.mean_bytes if pattern else flow.traffic.packet_bytes,
        config.on_mean_s,
        config.off_mean_s if flow.traffic.source == "onoff" else 0.0,
        traffic_stream(number),
    )
    if pattern:
        if pattern not in patterns:
            patterns[pattern] = copy = parts.cpp.Pattern()
            copy.gaps, copy.sizesBytes = pattern.gaps.tolist(), pattern.sizes_bytes.tolist()
        arrivals.Replay(patterns[pattern], *pattern.start_at(phase))
    return arrivals


def _send_udp(parts: Parts, number: int, arrivals: Any, sinks: dict[int, Any]) -> None:
    flow, port = parts.topology.flows[number], FIRST_PORT + number
    lane, meter = parts.topology.lanes[flow.lane], parts.meters[flow.column]
    source, destination = lane.route.source, lane.route.destination
    ends = parts.nodes.Get(source), parts.nodes.Get(destination)
    sender = parts.cpp.UdpSource(*ends, _next_hops(parts, lane, source), port, arrivals, meter)
    sender.Run(parts.start_s, parts.config.end_s)
    parts.kept.append(sender)
    if parts.config.is_stock:
        sender.UseSockets(*ends)
        return
    if destination not in sinks:
        sinks[destination] = parts.cpp.UdpSink()
        for radio, device in zip(parts.topology.radios, parts.devices, strict=True):
            if radio.node == destination:
                sinks[destination].Attach(device)
    sinks[destination].Listen(port, meter)


def _send_tcp(parts: Parts, number: int, start_s: float) -> None:
    ns3, flow = parts.ns3, parts.topology.flows[number]
    route = parts.topology.lanes[flow.lane].route
    # The sockets are created once the run starts. All TCP classes have the same segment size.
    parts.set_defaults(
        {
            "TcpSocket::SegmentSize": flow.traffic.packet_bytes,
            "TcpSocket::SndBufSize": parts.config.tcp_buffer_bytes,
            "TcpSocket::RcvBufSize": parts.config.tcp_buffer_bytes,
        }
    )
    sender, receiver = parts.nodes.Get(route.source), parts.nodes.Get(route.destination)
    to = ns3.InetSocketAddress(parts.cpp.NextHops.AddressOf(receiver), FIRST_PORT + number)
    listener = ns3.PacketSinkHelper("ns3::TcpSocketFactory", to.ConvertTo())
    sink = listener.Install(ns3.NodeContainer(receiver)).Get(0)
    bulk = ns3.BulkSendHelper("ns3::TcpSocketFactory", to.ConvertTo())
    bulk.SetAttribute("SendSize", parts.text(flow.traffic.packet_bytes))
    source = bulk.Install(ns3.NodeContainer(sender)).Get(0)
    source.SetStartTime(ns3.Seconds(start_s))
    parts.kept.append(parts.cpp.TcpTap(source, sink, start_s, parts.meters[flow.column]))
