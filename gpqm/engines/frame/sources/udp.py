"""UDP sources. Their arrivals are drawn only when their radio next looks at its queues.

That is exact, because nothing but a radio's own exchanges takes packets out of them.
"""

from gpqm.engines.frame import meter
from gpqm.engines.frame.compiled import NEVER, NONE, compiled, inlined
from gpqm.engines.frame.packets import new_packet
from gpqm.engines.frame.queues import disc
from gpqm.engines.frame.sources import onoff, poisson
from gpqm.engines.frame.state import DATAGRAM, POISSON, Radio, World

HEADER_BYTES = 28


@compiled
def start(world: World, index: int, start_ns: int) -> None:
    source = world.sources[index]
    if world.run.traffic == POISSON:
        poisson.start(world, index, start_ns)
    else:
        onoff.start(world, index, start_ns)
    radio = world.radios[world.queues[source.queue].radio]
    radio.next_arrival_ns = min(radio.next_arrival_ns, source.next_ns)


@compiled
def send_arrivals(world: World, radio: Radio, now_ns: int) -> None:
    """All that have come up to now, in their order."""
    size_bytes = world.run.payload_bytes + HEADER_BYTES
    while radio.next_arrival_ns <= now_ns:
        index, others_ns = _first_source(world, radio)
        source = world.sources[index]
        flow, last_ns = world.queues[source.queue].metered_flow, min(now_ns, others_ns - 1)
        while True:
            meter.count(world, flow, meter.OFFERED_PACKETS, 1, source.next_ns)
            packet = new_packet(world, DATAGRAM, flow, size_bytes, source.next_ns)
            disc.send(world, source.queue, packet, source.next_ns)
            _draw_next(world, index)
            if source.next_ns > last_ns:
                break
        radio.next_arrival_ns = min(source.next_ns, others_ns)


@inlined
def _first_source(world: World, radio: Radio) -> tuple[int, int]:
    """Whose packet comes next, and when the first of any other source's does."""
    first, first_ns, others_ns = NONE, NEVER, NEVER
    for queue in range(radio.first_queue, radio.first_queue + radio.queues):
        index = world.queues[queue].source
        next_ns = NEVER if index == NONE else world.sources[index].next_ns
        others_ns = min(others_ns, max(first_ns, next_ns))
        if next_ns < first_ns:
            first, first_ns = index, next_ns
    return first, others_ns


@compiled
def count_undrawn(world: World, index: int, until_ns: int) -> None:
    """Look ahead on a copy. To send them now would change the order of RED's and PIE's draws."""
    source, arrivals = world.sources[index], 0
    world.spare_source[0] = source
    while source.next_ns < until_ns:
        arrivals += 1
        _draw_next(world, index)
    world.sources[index] = world.spare_source[0]
    source.undrawn = arrivals


@inlined
def _draw_next(world: World, index: int) -> None:
    if world.run.traffic == POISSON:
        poisson.draw_next(world, index)
    else:
        onoff.draw_next(world, index)
