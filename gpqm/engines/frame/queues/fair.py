"""Whose turn it is, where one radio has a queue for each of several flows."""

from gpqm.engines.frame import meter
from gpqm.engines.frame.compiled import NEVER, NONE, compiled, inlined
from gpqm.engines.frame.queues.policy import dequeue, take_head
from gpqm.engines.frame.state import Queue, Radio, World

# FqCoDel (RFC 8290) as ns-3 installs it where a script names no disc.
FQ_CODEL_PACKETS = 10_240
_QUANTUM_BYTES = 2296  # Wi-Fi's largest packet
_OVERFLOW_DROPS = 64
_INACTIVE = 0


@inlined
def dequeue_in_turn(world: World, radio: Radio, now_ns: int) -> tuple[int, int]:
    """A packet from each queue in turn. Returns it and its link, or NONE twice."""
    for _ in range(radio.queues):
        radio.last_turn = radio.last_turn + 1 if radio.last_turn + 1 < radio.queues else 0
        queue = world.queues[radio.first_queue + radio.last_turn]
        packet = dequeue(world, queue, now_ns)
        if packet != NONE:
            return packet, queue.link
    return NONE, NONE


@compiled
def dequeue_by_deficit(world: World, radio: Radio, now_ns: int) -> tuple[int, int]:
    """FqCoDel: a quantum of bytes from each queue in turn, and newly active ones first."""
    while _front(world, radio) != NONE:
        queue = world.queues[radio.front_queue]
        if queue.deficit_bytes <= 0:
            queue.deficit_bytes += _QUANTUM_BYTES
            _to_back(radio, queue, False)
            continue
        packet = dequeue(world, queue, now_ns)
        if packet != NONE:
            queue.deficit_bytes -= world.packets[packet].size_bytes
            return packet, queue.link
        if queue.is_new:
            _to_back(radio, queue, False)
        else:
            queue.rank, radio.front_queue = _INACTIVE, NONE
    return NONE, NONE


@inlined
def note_arrival(world: World, radio: Radio, queue: Queue, now_ns: int) -> None:
    """FqCoDel's part of taking in a packet."""
    if queue.rank == _INACTIVE:
        queue.deficit_bytes = _QUANTUM_BYTES
        _to_back(radio, queue, True)
    if radio.disc_packets > FQ_CODEL_PACKETS:
        _trim_longest(world, radio, now_ns)


@inlined
def _front(world: World, radio: Radio) -> int:
    if radio.front_queue == NONE:
        best = NEVER
        for index in range(radio.first_queue, radio.first_queue + radio.queues):
            queue = world.queues[index]
            place = queue.rank - (NEVER if queue.is_new else 0)
            if queue.rank != _INACTIVE and place < best:
                radio.front_queue, best = index, place
    return radio.front_queue


@inlined
def _to_back(radio: Radio, queue: Queue, is_new: bool) -> None:
    radio.last_turn += 1
    queue.rank, queue.is_new, radio.front_queue = radio.last_turn, is_new, NONE


@compiled
def _trim_longest(world: World, radio: Radio, now_ns: int) -> None:
    longest = world.queues[radio.first_queue]
    for index in range(radio.first_queue, radio.first_queue + radio.queues):
        if world.queues[index].size_bytes > longest.size_bytes:
            longest = world.queues[index]
    for _ in range(min(_OVERFLOW_DROPS, (longest.line.packets + 1) // 2)):
        packet = take_head(world, longest)
        meter.drop(world, packet, longest.link, meter.DROPPED_QUEUE, now_ns)
