"""Traffic control: packets pass from an EDCAF's queues into its MAC queue, while that has room."""

from gpqm.engines.frame import meter
from gpqm.engines.frame.compiled import NONE, compiled, inlined
from gpqm.engines.frame.mac import window
from gpqm.engines.frame.queues import fair, policy
from gpqm.engines.frame.state import Edcaf, Queue, World

_MOST_AT_ONCE = 64


@inlined
def send(world: World, index: int, packet: int, now_ns: int) -> None:
    queue = world.queues[index]
    edcaf = world.edcafs[queue.edcaf]
    world.packets[packet].next_stop = queue.next_stop
    has_room = edcaf.held_back == NONE and edcaf.mac_packets < edcaf.mac_limit
    if has_room and edcaf.disc_packets == 0 and policy.lets_through(edcaf, queue):
        meter.note_queued(world, world.packets[packet], 1, now_ns)
        window.enqueue(world, edcaf, queue.agreement, packet, now_ns)
    else:
        _send_through_disc(world, queue, packet, now_ns)


@compiled
def _send_through_disc(world: World, queue: Queue, packet: int, now_ns: int) -> None:
    edcaf = world.edcafs[queue.edcaf]
    policy.enqueue(world, queue, packet, now_ns)
    if edcaf.uses_deficits:
        fair.note_arrival(world, edcaf, queue, now_ns)
    if edcaf.held_back == NONE or edcaf.mac_packets < edcaf.mac_limit:
        _move_down(world, edcaf, now_ns)


@compiled
def refill_mac(world: World, edcaf: Edcaf, now_ns: int) -> None:
    """The MAC queue was full, and has room again."""
    _move_down(world, edcaf, now_ns)


@inlined
def _move_down(world: World, edcaf: Edcaf, now_ns: int) -> None:
    """ns-3 takes a packet from the disc before it looks for room, and holds it back if need be."""
    for _ in range(_MOST_AT_ONCE):
        if edcaf.held_back != NONE:
            packet, agreement = edcaf.held_back, edcaf.held_back_agreement
        elif edcaf.uses_deficits:
            packet, agreement = fair.dequeue_by_deficit(world, edcaf, now_ns)
        else:
            packet, agreement = fair.dequeue_in_turn(world, edcaf, now_ns)
        if packet == NONE or edcaf.mac_packets >= edcaf.mac_limit:
            edcaf.held_back, edcaf.held_back_agreement = packet, agreement
            return
        edcaf.held_back = NONE
        window.enqueue(world, edcaf, agreement, packet, now_ns)
        if edcaf.disc_packets == 0 or edcaf.mac_packets >= edcaf.mac_limit:
            return
