"""A TCP receiver: it acknowledges every second segment, and at once what is out of order."""

from gpqm.engines.frame import meter
from gpqm.engines.frame.compiled import NEVER, compiled
from gpqm.engines.frame.forwarding import send_from
from gpqm.engines.frame.packets import new_packet
from gpqm.engines.frame.sources.scoreboard import segment_of
from gpqm.engines.frame.state import TCP_ACK, Packet, World

HEADER_BYTES = 52  # IP, TCP and its timestamps
HANDSHAKE = -1
_SACK_BYTES = 8  # one block, less the padding that it fills
_DELAYED_ACK_NS = 200_000_000


@compiled
def receive_segment(world: World, packet: Packet, now_ns: int) -> None:
    flow, number = packet.flow, packet.segment
    tcp = world.flows[flow].connection
    if number == HANDSHAKE:
        tcp.echo_ns = packet.stamp_ns
        acknowledge(world, flow, 0, 0, now_ns)
    elif number < tcp.expected:
        acknowledge(world, flow, 0, 0, now_ns)
    elif number > tcp.expected:
        segment, before = segment_of(world, flow, number), segment_of(world, flow, number - 1)
        tcp.out_of_order += not segment.is_received
        segment.is_received = True
        segment.block_from = before.block_from if before.is_received else number
        acknowledge(world, flow, segment.block_from, number + 1, now_ns)
    else:
        if not tcp.unanswered:
            tcp.echo_ns = packet.stamp_ns
        had_gap = tcp.out_of_order > 0
        _deliver_in_order(world, flow, now_ns)
        tcp.unanswered += 1
        if had_gap or tcp.unanswered == 2 or number == 0:
            acknowledge(world, flow, 0, 0, now_ns)
        else:
            tcp.delayed_ack_ns = now_ns + _DELAYED_ACK_NS
            world.run.next_timer_ns = min(world.run.next_timer_ns, tcp.delayed_ack_ns)


@compiled
def acknowledge(world: World, flow: int, sacked_from: int, sacked_to: int, now_ns: int) -> None:
    """Only the newest block is carried. The older ones would repeat what the sender was told."""
    tcp = world.flows[flow].connection
    tcp.unanswered, tcp.delayed_ack_ns = 0, NEVER
    size_bytes = HEADER_BYTES + (_SACK_BYTES if tcp.out_of_order else 0)
    index = new_packet(world, TCP_ACK, flow, size_bytes, tcp.echo_ns)
    ack = world.packets[index]
    ack.segment, ack.sacked_from, ack.sacked_to = tcp.expected, sacked_from, sacked_to
    send_from(world, world.flows[flow].ack_stop, index, now_ns)


@compiled
def _deliver_in_order(world: World, flow: int, now_ns: int) -> None:
    """A segment's delay runs from its first transmission."""
    tcp = world.flows[flow].connection
    while True:
        sent_ns = segment_of(world, flow, tcp.expected).first_sent_ns
        meter.note_received(world, flow, world.run.segment_bytes, sent_ns, now_ns)
        tcp.expected += 1
        following = segment_of(world, flow, tcp.expected)
        if not tcp.out_of_order or not following.is_received:
            return
        following.is_received = False
        tcp.out_of_order -= 1
