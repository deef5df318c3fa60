"""What a TCP sender knows of its segments from selective acknowledgements (RFC 6675)."""

from gpqm.engines.frame.compiled import NONE, compiled, inlined
from gpqm.engines.frame.state import Connection, Segment, World


@inlined
def segment_of(world: World, flow: int, number: int) -> Segment:
    return world.segments[flow * world.run.tcp_ring + (number & world.run.tcp_ring - 1)]


@inlined
def in_flight(tcp: Connection) -> int:
    return tcp.next_new - tcp.unacknowledged - tcp.sacked - tcp.lost + tcp.resent


@compiled
def note_sack(world: World, flow: int, sacked_from: int, sacked_to: int) -> int:
    """Returns how many segments are news. One is lost once three later ones have arrived."""
    tcp, news = world.flows[flow].connection, 0
    for number in range(sacked_to - 1, max(sacked_from, tcp.unacknowledged) - 1, -1):
        segment = segment_of(world, flow, number)
        if segment.is_sacked:
            break
        tcp.lost -= segment.is_lost
        segment.is_sacked, segment.is_lost = True, False
        news += 1
        tcp.third_sacked = max(tcp.third_sacked, min(tcp.second_sacked, number))
        tcp.second_sacked = max(tcp.second_sacked, min(tcp.highest_sacked, number))
        tcp.highest_sacked = max(tcp.highest_sacked, number)
    tcp.sacked += news
    for number in range(max(tcp.judged_up_to, tcp.unacknowledged), tcp.third_sacked):
        mark_lost(tcp, segment_of(world, flow, number))
    tcp.judged_up_to = max(tcp.judged_up_to, tcp.third_sacked)
    return news


@inlined
def note_cumulative_ack(world: World, flow: int, up_to: int) -> tuple[int, bool]:
    """Returns how many segments are news, and whether one of those was a retransmission."""
    tcp, news, was_resent = world.flows[flow].connection, 0, False
    for number in range(tcp.unacknowledged, up_to):
        segment = segment_of(world, flow, number)
        news += not segment.is_sacked
        was_resent |= segment.is_resent and not segment.is_sacked
        tcp.sacked -= segment.is_sacked
        tcp.lost -= segment.is_lost
        tcp.resent -= segment.is_resent
    tcp.earlier_unacknowledged, tcp.unacknowledged = tcp.unacknowledged, up_to
    return news, was_resent


@inlined
def mark_lost(tcp: Connection, segment: Segment) -> None:
    if not segment.is_sacked and not segment.is_lost:
        segment.is_lost = True
        tcp.lost += 1


@compiled
def mark_all_lost(world: World, flow: int) -> None:
    tcp = world.flows[flow].connection
    for number in range(tcp.unacknowledged, tcp.next_new):
        segment = segment_of(world, flow, number)
        mark_lost(tcp, segment)
        segment.is_resent = False
    tcp.resent, tcp.resend_from = 0, tcp.unacknowledged


@inlined
def next_to_send(world: World, flow: int, is_recovering: bool) -> int:
    """A lost segment, or else a new one, or in recovery any below a selective acknowledgement."""
    tcp, gap = world.flows[flow].connection, NONE
    has_sacks = tcp.highest_sacked > tcp.unacknowledged
    if has_sacks or tcp.lost:
        below = tcp.highest_sacked if has_sacks else tcp.next_new
        tcp.resend_from = max(tcp.resend_from, tcp.unacknowledged)
        while tcp.resend_from < below:
            segment = segment_of(world, flow, tcp.resend_from)
            if not segment.is_sacked and not segment.is_resent:
                if segment.is_lost:
                    return tcp.resend_from
                gap = tcp.resend_from
                break
            tcp.resend_from += 1
    if tcp.next_new - tcp.unacknowledged < world.run.tcp_buffer_segments:
        return tcp.next_new
    return gap if is_recovering else NONE
