"""TCP's retransmission timer (RFC 6298), fed by timestamps that count milliseconds."""

from gpqm.engines.frame.compiled import inlined
from gpqm.engines.frame.state import SECOND_NS, Connection, Run

_TICK_NS = 1_000_000
_LEAST_SAMPLE_NS = 1_000
_LEAST_NS, _MOST_NS = SECOND_NS, 60 * SECOND_NS


@inlined
def note_sample(tcp: Connection, echoed_ns: int, now_ns: int) -> None:
    rtt_ns = max((now_ns // _TICK_NS - echoed_ns // _TICK_NS) * _TICK_NS, _LEAST_SAMPLE_NS)
    if tcp.smoothed_rtt_ns:
        error_ns = rtt_ns - tcp.smoothed_rtt_ns
        tcp.smoothed_rtt_ns += error_ns >> 3
        tcp.rtt_variation_ns += abs(error_ns) - tcp.rtt_variation_ns >> 2
    else:
        tcp.smoothed_rtt_ns, tcp.rtt_variation_ns = rtt_ns, rtt_ns // 2
    _end_back_off(tcp)


@inlined
def start(run: Run, tcp: Connection, now_ns: int) -> None:
    tcp.timeout_ns = now_ns + tcp.rto_ns
    run.next_timer_ns = min(run.next_timer_ns, tcp.timeout_ns)


@inlined
def restart(run: Run, tcp: Connection, now_ns: int) -> None:
    """New data was acknowledged."""
    _end_back_off(tcp)
    start(run, tcp, now_ns)


@inlined
def back_off(tcp: Connection) -> None:
    tcp.rto_ns = min(2 * tcp.rto_ns, _MOST_NS)


@inlined
def _end_back_off(tcp: Connection) -> None:
    tcp.rto_ns = max(tcp.smoothed_rtt_ns + max(4 * tcp.rtt_variation_ns, _TICK_NS), _LEAST_NS)
