"""Routes: which queue a node gives a flow's packet to, as the plan switches it."""

from gpqm.engines.frame.compiled import compiled, inlined
from gpqm.engines.frame.packets import new_packet
from gpqm.engines.frame.queues import disc
from gpqm.engines.frame.schedule import snapshot_at, snapshot_end_ns
from gpqm.engines.frame.sources.udp import send_arrivals
from gpqm.engines.frame.state import Packet, World


@inlined
def send_from(world: World, index: int, packet: int, now_ns: int) -> None:
    stop = world.stops[index]
    if now_ns >= stop.until_ns:
        snapshot = snapshot_at(world, now_ns)
        stop.queue = world.stop_queues[snapshot, index]
        stop.until_ns = snapshot_end_ns(world, snapshot)
    # UDP sources may share these queues, and their earlier packets must come first.
    send_arrivals(world, world.edcafs[world.queues[stop.queue].edcaf], now_ns)
    disc.send(world, stop.queue, packet, now_ns)


@compiled
def forward(world: World, packet: Packet, now_ns: int) -> None:
    """A copy goes on, since the hop before holds the packet until it is acknowledged."""
    index = new_packet(world, packet.kind, packet.flow, packet.size_bytes, packet.stamp_ns)
    copy = world.packets[index]
    copy.segment = packet.segment
    copy.sacked_from, copy.sacked_to = packet.sacked_from, packet.sacked_to
    send_from(world, packet.next_stop, index, now_ns)
