"""Install the queue discs under test in ns-3, and send each flow in its access category."""

from collections.abc import Mapping
from typing import Any

from ns3_scenarios.defaults import FQ_CODEL
from ns3_scenarios.edca import BEST_EFFORT, CATEGORIES, TIDS
from ns3_scenarios.parts import FIRST_PORT, Parts
from ns3_scenarios.topology import Hop, Lane


def install_queues(parts: Parts) -> None:
    """Give each lane its queue at each hop, and each radio a root disc over its queues.

    Call this before the addresses are assigned, which installs FqCoDel where it finds no disc.
    """
    topology, discs = parts.topology, _lane_discs(parts)
    ports: dict[int | None, list[int]] = {}
    for number, flow in enumerate(topology.flows):
        ports.setdefault(flow.lane, []).append(FIRST_PORT + number)
        ports.setdefault(flow.ack_lane, []).append(-FIRST_PORT - number)
        _meter_flow(parts, number, discs)
    for link, number in topology.own_link_flows.items():
        parts.taps[link].CountFramesFor(parts.meters[topology.flows[number].column])
    roots: dict[int, dict[int, Any]] = {}
    for (radio, category), lanes in topology.senders.items():
        root = discs[lanes[0]]
        if lanes[1:] and not topology.has_one_fq_codel((radio, category)):
            root = parts.cpp.FairQueue.New()
            for lane, hop in lanes:
                root.AddChild(discs[lane, hop])
                for port in ports[lane]:
                    root.AddFlow(parts.devices[hop.receiver], port, discs[lane, hop])
        roots.setdefault(radio, {})[category] = root
    parts.kept.append(categories := parts.cpp.Categories())
    for number, flow in enumerate(topology.flows):
        categories.Assign(FIRST_PORT + number, TIDS[topology.lanes[flow.lane].category])
    for radio, own in roots.items():
        device, root = parts.devices[radio], own.get(BEST_EFFORT)
        if own.keys() != {BEST_EFFORT}:
            categories.Classify(device)
            children = (
                own.get(each) or _disc(parts, FQ_CODEL, {}) for each in range(len(CATEGORIES))
            )
            root = parts.cpp.Categories.Multiqueue(*children)
        control = device.GetNode().GetObject[parts.ns3.TrafficControlLayer]()
        control.SetRootQueueDiscOnDevice(device, root)


def _lane_discs(parts: Parts) -> dict[tuple[int, Hop], Any]:
    """Create the queue disc of each lane at each hop. Under one FqCoDel, several share a disc."""
    config, topology = parts.config, parts.topology
    discs: dict[tuple[int, Hop], Any] = {}
    for number, lane in enumerate(topology.lanes):
        for hop in lane.route.hops:
            first = topology.senders[sender := (hop.sender, lane.category)][0]
            if first in discs and topology.has_one_fq_codel(sender):
                discs[number, hop] = discs[first]
            elif topology.has_default_disc(lane, hop):
                discs[number, hop] = _disc(parts, FQ_CODEL, {})
            elif config.sizes_queues:
                discs[number, hop] = parts.cpp.ScheduledQueue.New(_limit(parts, lane, hop))
            else:
                discs[number, hop] = _disc(parts, config.discipline, config.attributes)
    return discs


def _meter_flow(parts: Parts, number: int, discs: dict[tuple[int, Hop], Any]) -> None:
    """Count a flow's drops at each hop, those of a backlog's limit included."""
    flow = parts.topology.flows[number]
    lane, meter = parts.topology.lanes[flow.lane], parts.meters[flow.column]
    for hop in lane.route.hops:
        disc = discs[flow.lane, hop]
        if hop.sender in parts.topology.backlog_radios:
            device, limit = parts.devices[hop.sender], _limit(parts, lane, hop)
            parts.kept.append(
                parts.cpp.BacklogLimit(device, disc, limit, meter, parts.hop_meters[hop])
            )
        parts.taps[hop].Watch(FIRST_PORT + number, disc, TIDS[lane.category], meter)


def _limit(parts: Parts, lane: Lane, hop: Hop) -> Any:
    place = parts.topology.queue_place(lane, hop)
    return parts.dial(hop.queue_packets, lambda given: given.packets[place])


def _disc(parts: Parts, type_id: str, attributes: Mapping[str, str]) -> Any:
    factory = parts.ns3.ObjectFactory()
    factory.SetTypeId(type_id)
    for name, value in attributes.items():
        factory.Set(name, parts.text(value))
    return factory.Create[parts.ns3.QueueDisc]()
