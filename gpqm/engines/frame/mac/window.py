"""The sender's side of a block-ack agreement, and the MAC queue that feeds it.

A packet stays in the MAC queue until it is acknowledged. It has a lifetime, but only
Minstrel limits its attempts. The numbers that are sent may span no more than the window.
"""

from gpqm.engines.frame import meter
from gpqm.engines.frame.compiled import NONE, compiled, inlined
from gpqm.engines.frame.mac.access import request_access
from gpqm.engines.frame.packets import append, release, take_first
from gpqm.engines.frame.rates import control
from gpqm.engines.frame.state import (
    IDLE,
    NO_REQUEST,
    REQUEST_DUE,
    REQUEST_WITH_DATA,
    Agreement,
    Edcaf,
    Slot,
    World,
)

_LIFETIME_NS = 500_000_000


@inlined
def slot_of(world: World, agreement: int, number: int) -> Slot:
    return world.slots[agreement * world.run.window + (number & world.run.window - 1)]


@inlined
def enqueue(world: World, edcaf: Edcaf, agreement: int, index: int, now_ns: int) -> None:
    packet = world.packets[index]
    packet.queued_ns, packet.turn = now_ns, edcaf.mac_turns
    append(world, world.agreements[agreement].unsent, index)
    edcaf.mac_turns += 1
    edcaf.mac_packets += 1
    if edcaf.access == IDLE:
        request_access(world, edcaf, now_ns)


@inlined
def oldest_packet(world: World, index: int) -> int:
    agreement = world.agreements[index]
    if agreement.oldest_number < agreement.next_number:
        return slot_of(world, index, agreement.oldest_number).unacknowledged
    return agreement.unsent.head if agreement.unsent.packets else NONE


@inlined
def has_arrived(world: World, index: int, number: int) -> bool:
    """What the receiver's block ack says of a packet."""
    ahead = number - world.agreements[index].expected_number
    return ahead < 0 or (
        ahead < world.run.window and slot_of(world, index, number).received != NONE
    )


@compiled
def settle(world: World, index: int, is_answered: bool, now_ns: int) -> tuple[int, int]:
    """Take in a reply: what has arrived leaves the queue, and the rest is to be sent again.

    Returns how many of each there were.
    """
    agreement, delivered, lost = world.agreements[index], 0, 0
    edcaf = world.edcafs[agreement.edcaf]
    for number in range(agreement.oldest_number, agreement.next_number):
        slot = slot_of(world, index, number)
        if slot.is_in_flight and is_answered and has_arrived(world, index, number):
            release(world, slot.unacknowledged)
            slot.unacknowledged, slot.is_in_flight = NONE, False
            delivered += 1
        lost += slot.is_in_flight
    edcaf.mac_packets -= delivered
    _slide(world, index)
    expire(world, index, True, now_ns)
    for number in range(agreement.oldest_number, agreement.next_number):
        slot_of(world, index, number).is_in_flight = False
    return delivered, lost


@compiled
def miss_block_ack(world: World, index: int, now_ns: int) -> None:
    """The packets stay in flight, and the sender asks until it is told which have arrived."""
    agreement = world.agreements[index]
    set_request(world, agreement, NO_REQUEST)
    expire(world, index, True, now_ns)
    for number in range(agreement.oldest_number, agreement.next_number):
        if slot_of(world, index, number).is_in_flight:
            set_request(world, agreement, REQUEST_DUE)
    if agreement.request == NO_REQUEST:
        set_request(world, agreement, REQUEST_WITH_DATA)


@compiled
def give_up_in_flight(world: World, index: int, now_ns: int) -> None:
    agreement = world.agreements[index]
    for number in range(agreement.oldest_number, agreement.next_number):
        if slot_of(world, index, number).is_in_flight:
            _give_up_through(world, index, number, meter.DROPPED_RETRIES, now_ns)


@inlined
def set_request(world: World, agreement: Agreement, request: int) -> None:
    is_due, was_due = request == REQUEST_DUE, agreement.request == REQUEST_DUE
    world.edcafs[agreement.edcaf].requests += int(is_due) - int(was_due)
    agreement.request = request


@inlined
def expire(world: World, index: int, even_in_flight: bool, now_ns: int) -> None:
    oldest = oldest_packet(world, index)
    if oldest != NONE and world.packets[oldest].queued_ns + _LIFETIME_NS <= now_ns:
        _drop_expired(world, index, even_in_flight, now_ns)


@compiled
def _drop_expired(world: World, index: int, even_in_flight: bool, now_ns: int) -> None:
    agreement, queued_by_ns = world.agreements[index], now_ns - _LIFETIME_NS
    for number in range(agreement.oldest_number, agreement.next_number):
        slot = slot_of(world, index, number)
        if slot.unacknowledged == NONE or (slot.is_in_flight and not even_in_flight):
            continue
        if world.packets[slot.unacknowledged].queued_ns > queued_by_ns:
            break
        if not slot.is_in_flight:
            control.note_drop(world, agreement.link, now_ns)
        _give_up_through(world, index, number, meter.DROPPED_EXPIRED, now_ns)
    while (
        agreement.unsent.packets and world.packets[agreement.unsent.head].queued_ns <= queued_by_ns
    ):
        packet = take_first(world, agreement.unsent)
        meter.drop(world, packet, index, meter.DROPPED_EXPIRED, now_ns)
        world.edcafs[agreement.edcaf].mac_packets -= 1


@compiled
def _give_up_through(world: World, index: int, last: int, its_cause: int, now_ns: int) -> None:
    """Move the window past a packet, and tell the receiver to wait for it no more."""
    agreement = world.agreements[index]
    for number in range(agreement.oldest_number, last + 1):
        slot = slot_of(world, index, number)
        if slot.unacknowledged != NONE:
            cause = its_cause if number == last else meter.DROPPED_RETRIES
            meter.drop(world, slot.unacknowledged, index, cause, now_ns)
            slot.unacknowledged, slot.is_in_flight = NONE, False
            world.edcafs[agreement.edcaf].mac_packets -= 1
    _slide(world, index)
    set_request(world, agreement, REQUEST_DUE)


@inlined
def _slide(world: World, index: int) -> None:
    agreement = world.agreements[index]
    while (
        agreement.oldest_number < agreement.next_number
        and slot_of(world, index, agreement.oldest_number).unacknowledged == NONE
    ):
        agreement.oldest_number += 1
