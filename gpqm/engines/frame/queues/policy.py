"""One queue under its discipline: which arrivals it takes, and which packets it gives up."""

from gpqm.engines.frame import meter
from gpqm.engines.frame.compiled import NONE, compiled, inlined
from gpqm.engines.frame.packets import append, take_first
from gpqm.engines.frame.queues import codel, pie, red
from gpqm.engines.frame.schedule import snapshot_at, snapshot_end_ns
from gpqm.engines.frame.state import BACKLOG, CODEL, DROP_TAIL, PIE, RED, Edcaf, Queue, World


@inlined
def lets_through(edcaf: Edcaf, queue: Queue) -> bool:
    """Whether a packet that finds this queue empty may skip it, since it would leave at once."""
    return queue.discipline == DROP_TAIL and not queue.limit_in_bytes and edcaf.queues == 1


@inlined
def enqueue(world: World, queue: Queue, index: int, now_ns: int) -> None:
    if now_ns >= queue.limit_until_ns:
        _follow_plan(world, queue, now_ns)
    packet = world.packets[index]
    if not _admits(world, queue, packet.size_bytes, now_ns):
        meter.drop(world, index, queue.agreement, meter.DROPPED_QUEUE, now_ns)
        return
    packet.queued_ns = now_ns
    append(world, queue.line, index)
    queue.size_bytes += packet.size_bytes
    world.edcafs[queue.edcaf].disc_packets += 1
    waiting = queue.line.packets
    if queue.discipline == BACKLOG:
        waiting += _make_room_in_backlog(world, queue, now_ns)
    meter.note_queued(world, packet, waiting, now_ns)


@inlined
def dequeue(world: World, queue: Queue, now_ns: int) -> int:
    """NONE if it is empty."""
    if queue.discipline == RED:
        red.note_dequeue(queue.red, queue.line.packets == 0, now_ns)
    while queue.line.packets:
        index = take_head(world, queue)
        waited_ns = now_ns - world.packets[index].queued_ns
        if queue.discipline == PIE:
            pie.note_dequeue(queue.pie, waited_ns, queue.line.packets == 0, now_ns)
        if queue.discipline != CODEL or not codel.drops(
            queue.codel, waited_ns, queue.size_bytes, now_ns
        ):
            return index
        meter.drop(world, index, queue.agreement, meter.DROPPED_QUEUE, now_ns)
    codel.note_empty(queue.codel)
    return NONE


@inlined
def take_head(world: World, queue: Queue) -> int:
    index = take_first(world, queue.line)
    queue.size_bytes -= world.packets[index].size_bytes
    world.edcafs[queue.edcaf].disc_packets -= 1
    return index


@inlined
def _admits(world: World, queue: Queue, size_bytes: int, now_ns: int) -> bool:
    if queue.discipline == BACKLOG:
        return True
    queued = queue.size_bytes if queue.limit_in_bytes else queue.line.packets
    generator = world.run.generator
    if queue.discipline == RED and not red.admits(queue.red, queued, size_bytes, now_ns, generator):
        return False
    if queued + (size_bytes if queue.limit_in_bytes else 1) > queue.limit:
        return False
    return queue.discipline != PIE or pie.admits(queue.pie, queued, size_bytes, now_ns, generator)


@inlined
def _make_room_in_backlog(world: World, queue: Queue, now_ns: int) -> int:
    """The limit counts the MAC's unsent packets, and the oldest go. Returns how many stay."""
    unsent = world.agreements[queue.agreement].unsent
    while unsent.packets >= queue.limit:
        packet = take_first(world, unsent)
        meter.drop(world, packet, queue.agreement, meter.DROPPED_QUEUE, now_ns)
        world.edcafs[queue.edcaf].mac_packets -= 1
    return unsent.packets


@compiled
def _follow_plan(world: World, queue: Queue, now_ns: int) -> None:
    snapshot = snapshot_at(world, now_ns)
    queue.limit = world.queue_packets[snapshot, queue.size_column]
    queue.limit_until_ns = snapshot_end_ns(world, snapshot)
