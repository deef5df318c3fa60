"""Traffic control: packets pass from a radio's queues into its MAC queue, while that has room."""

from gpqm.engines.frame.compiled import NONE, compiled, inlined
from gpqm.engines.frame.mac import window
from gpqm.engines.frame.queues import fair, policy
from gpqm.engines.frame.state import Queue, Radio, World

_MOST_AT_ONCE = 64


@inlined
def send(world: World, index: int, packet: int, now_ns: int) -> None:
    queue = world.queues[index]
    radio = world.radios[queue.radio]
    world.packets[packet].next_stop = queue.next_stop
    has_room = radio.held_back == NONE and radio.mac_packets < radio.mac_limit
    if has_room and radio.disc_packets == 0 and policy.lets_through(world, queue, now_ns):
        window.enqueue(world, radio, queue.link, packet, now_ns)
    else:
        _send_through_disc(world, queue, packet, now_ns)


@compiled
def _send_through_disc(world: World, queue: Queue, packet: int, now_ns: int) -> None:
    radio = world.radios[queue.radio]
    policy.enqueue(world, queue, packet, now_ns)
    if radio.uses_deficits:
        fair.note_arrival(world, radio, queue, now_ns)
    if radio.held_back == NONE or radio.mac_packets < radio.mac_limit:
        _move_down(world, radio, now_ns)


@compiled
def refill_mac(world: World, radio: Radio, now_ns: int) -> None:
    """The MAC queue was full, and has room again."""
    _move_down(world, radio, now_ns)


@inlined
def _move_down(world: World, radio: Radio, now_ns: int) -> None:
    """ns-3 takes a packet from the disc before it looks for room, and holds it back if need be."""
    for _ in range(_MOST_AT_ONCE):
        if radio.held_back != NONE:
            packet, link = radio.held_back, radio.held_back_link
        elif radio.uses_deficits:
            packet, link = fair.dequeue_by_deficit(world, radio, now_ns)
        else:
            packet, link = fair.dequeue_in_turn(world, radio, now_ns)
        if packet == NONE or radio.mac_packets >= radio.mac_limit:
            radio.held_back, radio.held_back_link = packet, link
            return
        radio.held_back = NONE
        window.enqueue(world, radio, link, packet, now_ns)
        if radio.disc_packets == 0 or radio.mac_packets >= radio.mac_limit:
            return
