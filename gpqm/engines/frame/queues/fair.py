"""Whose turn it is, where one EDCAF has a queue for each of several lanes."""

from gpqm.engines.frame import meter
from gpqm.engines.frame.compiled import NEVER, NONE, compiled, inlined
from gpqm.engines.frame.queues.policy import dequeue, take_head
from gpqm.engines.frame.state import Edcaf, Queue, World

# FqCoDel (RFC 8290) as ns-3 has it.
_QUANTUM_BYTES = 2296  # Wi-Fi's largest packet
_OVERFLOW_DROPS = 64
_INACTIVE = 0


@inlined
def dequeue_in_turn(world: World, edcaf: Edcaf, now_ns: int) -> tuple[int, int]:
    """A packet from each queue in turn. Returns it and its agreement, or NONE twice."""
    for _ in range(edcaf.queues):
        edcaf.last_turn = edcaf.last_turn + 1 if edcaf.last_turn + 1 < edcaf.queues else 0
        queue = world.queues[edcaf.first_queue + edcaf.last_turn]
        packet = dequeue(world, queue, now_ns)
        if packet != NONE:
            return packet, queue.agreement
    return NONE, NONE


@compiled
def dequeue_by_deficit(world: World, edcaf: Edcaf, now_ns: int) -> tuple[int, int]:
    """FqCoDel: a quantum of bytes from each queue in turn, and newly active ones first."""
    while _front(world, edcaf) != NONE:
        queue = world.queues[edcaf.front_queue]
        if queue.deficit_bytes <= 0:
            queue.deficit_bytes += _QUANTUM_BYTES
            _to_back(edcaf, queue, False)
            continue
        packet = dequeue(world, queue, now_ns)
        if packet != NONE:
            queue.deficit_bytes -= world.packets[packet].size_bytes
            return packet, queue.agreement
        if queue.is_new:
            _to_back(edcaf, queue, False)
        else:
            queue.rank, edcaf.front_queue = _INACTIVE, NONE
    return NONE, NONE


@inlined
def note_arrival(world: World, edcaf: Edcaf, queue: Queue, now_ns: int) -> None:
    """FqCoDel's part of taking in a packet."""
    if queue.rank == _INACTIVE:
        queue.deficit_bytes = _QUANTUM_BYTES
        _to_back(edcaf, queue, True)
    if edcaf.disc_packets > queue.limit:
        _trim_longest(world, edcaf, now_ns)


@inlined
def _front(world: World, edcaf: Edcaf) -> int:
    if edcaf.front_queue == NONE:
        best = NEVER
        for index in range(edcaf.first_queue, edcaf.first_queue + edcaf.queues):
            queue = world.queues[index]
            place = queue.rank - (NEVER if queue.is_new else 0)
            if queue.rank != _INACTIVE and place < best:
                edcaf.front_queue, best = index, place
    return edcaf.front_queue


@inlined
def _to_back(edcaf: Edcaf, queue: Queue, is_new: bool) -> None:
    edcaf.last_turn += 1
    queue.rank, queue.is_new, edcaf.front_queue = edcaf.last_turn, is_new, NONE


@compiled
def _trim_longest(world: World, edcaf: Edcaf, now_ns: int) -> None:
    longest = world.queues[edcaf.first_queue]
    for index in range(edcaf.first_queue, edcaf.first_queue + edcaf.queues):
        if world.queues[index].size_bytes > longest.size_bytes:
            longest = world.queues[index]
    for _ in range(min(_OVERFLOW_DROPS, (longest.line.packets + 1) // 2)):
        packet = take_head(world, longest)
        meter.drop(world, packet, longest.agreement, meter.DROPPED_QUEUE, now_ns)
