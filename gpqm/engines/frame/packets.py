"""The store of packets, and the lines that they wait in."""

from gpqm.engines.frame.compiled import NONE, inlined
from gpqm.engines.frame.state import Line, World

UDP_HEADER_BYTES = 28  # This includes the IP header.


@inlined
def new_packet(world: World, kind: int, flow: int, size_bytes: int, stamp_ns: int) -> int:
    """The row freed last is used first, so few rows are ever touched."""
    run = world.run
    index = run.free_packet
    if index != NONE:
        run.free_packet = world.packets[index].next
    elif run.used_packets < len(world.packets):
        index = run.used_packets
        run.used_packets += 1
    else:
        raise MemoryError("the queues hold more packets than the frame engine has room for")
    packet = world.packets[index]
    packet.kind, packet.flow, packet.size_bytes = kind, flow, size_bytes
    packet.stamp_ns, packet.holders = stamp_ns, 1
    return index


@inlined
def release(world: World, index: int) -> None:
    packet = world.packets[index]
    packet.holders -= 1
    if packet.holders == 0:
        packet.next, world.run.free_packet = world.run.free_packet, index


@inlined
def append(world: World, line: Line, index: int) -> None:
    if line.packets:
        world.packets[line.tail].next = index
    else:
        line.head = index
    line.tail = index
    line.packets += 1


@inlined
def take_first(world: World, line: Line) -> int:
    index = line.head
    line.head = world.packets[index].next
    line.packets -= 1
    return index
