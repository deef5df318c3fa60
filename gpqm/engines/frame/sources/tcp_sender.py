"""A TCP sender that always has data: acknowledgements, loss recovery and the timer."""

from gpqm.engines.frame import meter
from gpqm.engines.frame.compiled import NEVER, NONE, compiled, inlined
from gpqm.engines.frame.forwarding import send_from
from gpqm.engines.frame.packets import new_packet
from gpqm.engines.frame.sources import cubic, rate_reduction, rto, scoreboard
from gpqm.engines.frame.sources.scoreboard import in_flight, segment_of
from gpqm.engines.frame.sources.tcp_receiver import HANDSHAKE, HEADER_BYTES
from gpqm.engines.frame.state import SECOND_NS, SEGMENT, Packet, World

CONNECTING, OPEN, DISORDER, RECOVERY, LOSS, CLOSED = range(6)
INITIAL_WINDOW = 10
_HANDSHAKE_TIMEOUT_NS = 3 * SECOND_NS
_MOST_TIMEOUTS = 6  # in a row, before it gives up
_DUPLICATES_FOR_LOSS = 3


@compiled
def receive_ack(world: World, ack: Packet, now_ns: int) -> None:
    flow, tcp = ack.flow, world.flows[ack.flow].connection
    if tcp.phase == CLOSED or ack.segment < tcp.unacknowledged:
        return
    if tcp.phase == CONNECTING:
        rto.note_sample(tcp, ack.stamp_ns, now_ns)
        tcp.phase, tcp.timeouts, tcp.timeout_ns = OPEN, 0, NEVER
    if ack.segment > max(tcp.unacknowledged, tcp.timed_from):
        rto.note_sample(tcp, ack.stamp_ns, now_ns)
    sacked = 0
    if ack.sacked_to:
        sacked = scoreboard.note_sack(world, flow, ack.sacked_from, ack.sacked_to)
    advances = ack.segment > tcp.unacknowledged
    acked, was_resent = scoreboard.note_cumulative_ack(world, flow, ack.segment)
    if sacked:
        _note_duplicate(world, flow, sacked + acked, now_ns)
    if not advances:
        cubic.note_rtt(tcp.cubic, tcp.smoothed_rtt_ns, now_ns)
    else:
        tcp.timeouts, tcp.duplicate_acks = 0, tcp.duplicate_acks if sacked else 0
        if tcp.phase == RECOVERY and ack.segment < tcp.recover_at:
            _note_partial_ack(world, flow, sacked + acked, was_resent, now_ns)
        else:
            _note_progress(world, flow, sacked + acked, sacked > 0, now_ns)
    _fill_window(world, flow, now_ns)


@compiled
def time_out(world: World, flow: int, now_ns: int) -> None:
    """The timer has run out. The first time, that opens the connection."""
    tcp = world.flows[flow].connection
    tcp.timeout_ns = NEVER
    tcp.timeouts += 1
    if tcp.timeouts > _MOST_TIMEOUTS:
        tcp.phase = CLOSED
    elif tcp.phase == CONNECTING:
        tcp.timeout_ns = now_ns + (_HANDSHAKE_TIMEOUT_NS << tcp.timeouts - 1)
        _transmit(world, flow, HANDSHAKE, HEADER_BYTES, now_ns)
    else:
        scoreboard.mark_all_lost(world, flow)
        cubic.note_loss(tcp.cubic)
        cubic.restart(tcp.cubic, tcp.next_new, now_ns)
        rto.back_off(tcp)
        tcp.phase, tcp.duplicate_acks = LOSS, 0
        tcp.recover_at = tcp.timed_from = tcp.next_new
        _fill_window(world, flow, now_ns)


@compiled
def _note_duplicate(world: World, flow: int, delivered: int, now_ns: int) -> None:
    tcp = world.flows[flow].connection
    if tcp.phase == RECOVERY:
        rate_reduction.set_window(tcp, world.run.segment_bytes, delivered, True, False)
    elif tcp.phase != LOSS:
        tcp.phase = DISORDER
        tcp.duplicate_acks += 1
        head = segment_of(world, flow, tcp.unacknowledged)
        if tcp.duplicate_acks == _DUPLICATES_FOR_LOSS or head.is_lost:
            scoreboard.mark_lost(tcp, head)
            tcp.phase, tcp.recover_at, tcp.had_partial_ack = RECOVERY, tcp.next_new, False
            cubic.note_loss(tcp.cubic)
            rate_reduction.begin(tcp, world.run.segment_bytes, delivered)
            _send_segment(world, flow, tcp.unacknowledged, now_ns)


@compiled
def _note_partial_ack(
    world: World, flow: int, delivered: int, was_resent: bool, now_ns: int
) -> None:
    """Only the first restarts the timer, so a recovery that lasts ends in a timeout."""
    tcp = world.flows[flow].connection
    rate_reduction.set_window(tcp, world.run.segment_bytes, delivered, False, was_resent)
    if not segment_of(world, flow, tcp.unacknowledged).is_resent:
        number = scoreboard.next_to_send(world, flow, False)
        _send_segment(world, flow, tcp.unacknowledged if number == NONE else number, now_ns)
    cubic.note_rtt(tcp.cubic, tcp.smoothed_rtt_ns, now_ns)
    if not tcp.had_partial_ack:
        tcp.had_partial_ack = True
        rto.restart(world.run, tcp, now_ns)


@inlined
def _note_progress(world: World, flow: int, delivered: int, has_sack: bool, now_ns: int) -> None:
    tcp = world.flows[flow].connection
    cubic.note_rtt(tcp.cubic, tcp.smoothed_rtt_ns, now_ns)
    if tcp.phase == DISORDER and has_sack:
        return
    if tcp.phase == RECOVERY:
        tcp.cubic.window, tcp.duplicate_acks = tcp.cubic.threshold, 0
        delivered = tcp.unacknowledged - tcp.earlier_unacknowledged
    elif tcp.phase == LOSS and tcp.unacknowledged >= tcp.recover_at:
        delivered = tcp.unacknowledged - tcp.recover_at
    if tcp.phase != LOSS or tcp.unacknowledged >= tcp.recover_at:
        tcp.phase = OPEN
    if tcp.is_window_limited:
        cubic.grow(tcp.cubic, delivered, tcp.unacknowledged, tcp.next_new, now_ns)
    rto.restart(world.run, tcp, now_ns)


@compiled
def _fill_window(world: World, flow: int, now_ns: int) -> None:
    tcp = world.flows[flow].connection
    while in_flight(tcp) < min(tcp.cubic.window, world.run.tcp_buffer_segments):
        number = scoreboard.next_to_send(world, flow, tcp.phase == RECOVERY)
        if number == NONE:
            return
        _send_segment(world, flow, number, now_ns)


@compiled
def _send_segment(world: World, flow: int, number: int, now_ns: int) -> None:
    tcp, segment = world.flows[flow].connection, segment_of(world, flow, number)
    if number == tcp.next_new:
        tcp.next_new += 1
        segment.first_sent_ns = now_ns
        segment.is_sacked = segment.is_lost = segment.is_resent = False
        meter.note_offered(world, flow, world.run.segment_bytes, now_ns)
    elif not segment.is_resent:
        segment.is_resent = True
        tcp.resent += 1
    if tcp.timeout_ns == NEVER:
        rto.start(world.run, tcp, now_ns)
    tcp.is_window_limited = tcp.cubic.window <= in_flight(tcp)
    tcp.recovery_sent += 1
    _transmit(world, flow, number, world.run.segment_bytes + HEADER_BYTES, now_ns)


@inlined
def _transmit(world: World, flow: int, number: int, size_bytes: int, now_ns: int) -> None:
    packet = new_packet(world, SEGMENT, flow, size_bytes, now_ns)
    world.packets[packet].segment = number
    send_from(world, world.flows[flow].data_stop, packet, now_ns)
