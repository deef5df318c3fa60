"""The event loop. It keeps no list of events: each EDCAF and medium knows when it is due next."""

from collections.abc import Callable

from gpqm.engines.frame.compiled import NEVER, compiled, entry_point, inlined, source_digest
from gpqm.engines.frame.jit.reference import by_reference
from gpqm.engines.frame.mac import access, exchange, txop
from gpqm.engines.frame.phy import medium
from gpqm.engines.frame.schedule import follow_plan
from gpqm.engines.frame.sources import tcp_receiver, tcp_sender, udp
from gpqm.engines.frame.state import CONTENDING, EXCHANGING, SECOND_NS, Edcaf, Radio, World


@compiled
def _simulate(world: World, from_ns: int, until_ns: int) -> None:
    """Of events at one instant, a frame's end comes before a start, and that before its sensing."""
    run = world.run
    run.gains_from_ns = from_ns
    if from_ns == run.first_second * SECOND_NS < until_ns:
        _start(world, from_ns)
    while True:
        edcaf, radio_ns, ending, end_ns, sensing, sensing_ns = 0, NEVER, 0, NEVER, 0, NEVER
        for index in range(len(world.edcafs)):
            due_ns = _due_ns(world.radios[world.edcafs[index].radio], world.edcafs[index])
            if due_ns < radio_ns:
                edcaf, radio_ns = index, due_ns
        for index in range(len(world.media)):
            due_ns = medium.next_end_ns(world, world.media[index])
            if due_ns < end_ns:
                ending, end_ns = index, due_ns
            if world.media[index].sensing_ns < sensing_ns:
                sensing, sensing_ns = index, world.media[index].sensing_ns
        now_ns = min(radio_ns, end_ns, sensing_ns, run.next_move_ns, run.next_timer_ns)
        if now_ns >= until_ns:
            break
        if now_ns == run.next_move_ns:
            follow_plan(world, now_ns)
        elif now_ns == end_ns:
            exchange.end_frame(world, world.media[ending])
        elif now_ns == radio_ns:
            _act(world, world.edcafs[edcaf], now_ns)
        elif now_ns == sensing_ns:
            medium.sense(world, world.media[sensing])
        else:
            _fire_timers(world, now_ns)
    if until_ns == run.end_ns or run.draws_all_arrivals:
        for index in range(len(world.edcafs)):
            udp.send_arrivals(world, world.edcafs[index], until_ns - 1)
    for index in range(len(world.sources) if until_ns > from_ns else 0):
        udp.count_undrawn(world, index, until_ns)


@compiled
def _start(world: World, now_ns: int) -> None:
    follow_plan(world, now_ns)
    for index in range(len(world.edcafs)):
        access.draw_backoff(world.edcafs[index], 0, world.run.generator)
    for source in range(len(world.sources)):
        udp.start(world, source, now_ns)


@inlined
def _due_ns(radio: Radio, edcaf: Edcaf) -> int:
    """Return when an EDCAF or its radio acts next.

    Every case is worked out, since the processor cannot foresee which it will be.
    """
    contending_ns = access.access_ns(radio, edcaf)
    waiting_ns = radio.timeout_ns if edcaf.access >= EXCHANGING else edcaf.next_arrival_ns
    sending_ns = contending_ns if edcaf.access == CONTENDING else waiting_ns
    return min(radio.reply_ns, radio.take_ns, sending_ns)


@inlined
def _act(world: World, edcaf: Edcaf, now_ns: int) -> None:
    radio = world.radios[edcaf.radio]
    if now_ns == radio.take_ns:
        exchange.take_early(world, edcaf.radio)
    elif now_ns == radio.reply_ns:
        exchange.reply(world, edcaf.radio, now_ns)
    elif edcaf.access == CONTENDING:
        txop.begin(world, edcaf, now_ns)
    elif edcaf.access == EXCHANGING:
        exchange.time_out(world, radio, now_ns)
    elif edcaf.access > EXCHANGING:
        txop.go_on(world, edcaf, now_ns)
    else:
        udp.send_arrivals(world, edcaf, now_ns)


@compiled
def _fire_timers(world: World, now_ns: int) -> None:
    """TCP's. `next_timer_ns` is only a lower bound, so that putting one off costs nothing."""
    world.run.next_timer_ns = NEVER
    for flow in range(len(world.flows)):
        tcp = world.flows[flow].connection
        if tcp.timeout_ns <= now_ns:
            tcp_sender.time_out(world, flow, now_ns)
        if tcp.delayed_ack_ns <= now_ns:
            tcp_receiver.acknowledge(world, flow, 0, 0, now_ns)
        world.run.next_timer_ns = min(world.run.next_timer_ns, tcp.timeout_ns, tcp.delayed_ack_ns)


def _compile(digest: int) -> Callable[[World, int, int], int]:
    def advance(world: World, from_ns: int, until_ns: int) -> int:
        _simulate(by_reference(world), from_ns, until_ns)
        return digest  # closing over it makes it part of the cache's key

    return entry_point(advance)


advance = _compile(source_digest())
