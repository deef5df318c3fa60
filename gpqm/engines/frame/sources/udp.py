"""UDP sources. Their arrivals are drawn only when their EDCAF's queues are next touched.

That is exact, because nothing but an EDCAF's own exchanges takes packets out of its queues.
"""

from gpqm.engines.frame import meter
from gpqm.engines.frame.compiled import NEVER, NONE, compiled, inlined
from gpqm.engines.frame.packets import UDP_HEADER_BYTES, new_packet
from gpqm.engines.frame.queues import disc
from gpqm.engines.frame.sources import paced, poisson
from gpqm.engines.frame.state import DATAGRAM, ONOFF, POISSON, Edcaf, World


@compiled
def start(world: World, index: int, start_ns: int) -> None:
    source = world.sources[index]
    if source.kind == POISSON:
        poisson.start(world, index, start_ns)
    else:
        paced.start(world, index)
        while source.next_ns < start_ns:
            _draw_next(world, index)
    edcaf = world.edcafs[world.queues[source.queue].edcaf]
    edcaf.next_arrival_ns = min(edcaf.next_arrival_ns, source.next_ns)


@inlined
def send_arrivals(world: World, edcaf: Edcaf, now_ns: int) -> None:
    """Queue all packets that have arrived at an EDCAF up to now, in their order."""
    if edcaf.next_arrival_ns <= now_ns:
        _send_arrivals(world, edcaf, now_ns)


@compiled
def _send_arrivals(world: World, edcaf: Edcaf, now_ns: int) -> None:
    while edcaf.next_arrival_ns <= now_ns:
        index, others_ns = _first_source(world, edcaf)
        source, last_ns = world.sources[index], min(now_ns, others_ns - 1)
        while True:
            meter.note_offered(world, source.flow, source.payload_bytes, source.next_ns)
            size_bytes = source.payload_bytes + UDP_HEADER_BYTES
            packet = new_packet(world, DATAGRAM, source.flow, size_bytes, source.next_ns)
            disc.send(world, source.queue, packet, source.next_ns)
            _draw_next(world, index)
            if source.next_ns > last_ns:
                break
        edcaf.next_arrival_ns = min(source.next_ns, others_ns)


@inlined
def _first_source(world: World, edcaf: Edcaf) -> tuple[int, int]:
    """Return the source whose packet comes next, and when the first of any other source's does."""
    first, first_ns, others_ns, index = NONE, NEVER, NEVER, edcaf.first_source
    while index != NONE:
        next_ns = world.sources[index].next_ns
        others_ns = min(others_ns, max(first_ns, next_ns))
        if next_ns < first_ns:
            first, first_ns = index, next_ns
        index = world.sources[index].next_source
    return first, others_ns


@compiled
def count_undrawn(world: World, index: int, until_ns: int) -> None:
    """Count the arrivals that are not yet queued, by looking ahead on a copy of the source.

    To queue them now would change the order of RED's and PIE's random draws.
    """
    source, packets, size_bytes = world.sources[index], 0, 0
    world.spare_source[0] = source
    while source.next_ns < until_ns:
        packets, size_bytes = packets + 1, size_bytes + source.payload_bytes
        _draw_next(world, index)
    world.sources[index] = world.spare_source[0]
    source.undrawn_packets, source.undrawn_bytes = packets, size_bytes


@inlined
def _draw_next(world: World, index: int) -> None:
    kind = world.sources[index].kind
    if kind == POISSON:
        poisson.draw_next(world, index)
    elif kind == ONOFF:
        paced.draw_next(world, index, 1.0)
    else:
        paced.replay_next(world, index)
