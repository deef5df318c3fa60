"""The receiver's side of a block-ack agreement: packets are passed up in their order."""

from gpqm.engines.frame import meter
from gpqm.engines.frame.compiled import NONE, compiled, inlined
from gpqm.engines.frame.forwarding import forward
from gpqm.engines.frame.mac.window import has_arrived, slot_of
from gpqm.engines.frame.packets import UDP_HEADER_BYTES, release
from gpqm.engines.frame.sources import tcp_receiver, tcp_sender
from gpqm.engines.frame.state import DATAGRAM, SEGMENT, World


@inlined
def receive(world: World, index: int, number: int, now_ns: int) -> None:
    agreement, slot = world.agreements[index], slot_of(world, index, number)
    if number == agreement.expected_number:  # in its turn, as most are
        _deliver(world, slot.unacknowledged, now_ns)
        agreement.expected_number += 1
    elif has_arrived(world, index, number):
        return
    else:
        if number >= agreement.expected_number + world.run.window:
            skip_to(world, index, number - world.run.window + 1, now_ns)
        slot.received = slot.unacknowledged
        world.packets[slot.received].holders += 1
    if slot_of(world, index, agreement.expected_number).received != NONE:
        skip_to(world, index, 0, now_ns)


@compiled
def skip_to(world: World, index: int, number: int, now_ns: int) -> None:
    """Pass up what has arrived in order. The sender has given up on any gap before this number."""
    agreement = world.agreements[index]
    while True:
        slot = slot_of(world, index, agreement.expected_number)
        if slot.received != NONE:
            _deliver(world, slot.received, now_ns)
            release(world, slot.received)
            slot.received = NONE
        elif agreement.expected_number >= number:
            return
        agreement.expected_number += 1


@inlined
def _deliver(world: World, index: int, now_ns: int) -> None:
    packet = world.packets[index]
    if packet.next_stop != NONE:
        forward(world, packet, now_ns)
    elif packet.kind == DATAGRAM:
        payload_bytes = packet.size_bytes - UDP_HEADER_BYTES
        meter.note_received(world, packet.flow, payload_bytes, packet.stamp_ns, now_ns)
    elif packet.kind == SEGMENT:
        tcp_receiver.receive_segment(world, packet, now_ns)
    else:
        tcp_sender.receive_ack(world, packet, now_ns)
