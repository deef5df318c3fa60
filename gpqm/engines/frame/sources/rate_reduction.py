"""Proportional rate reduction (RFC 6937): the window while TCP recovers from a loss."""

import math

from gpqm.engines.frame.compiled import compiled
from gpqm.engines.frame.sources.scoreboard import in_flight
from gpqm.engines.frame.state import Connection


@compiled
def begin(tcp: Connection, segment_bytes: int, delivered: int) -> None:
    tcp.recovery_flight, tcp.recovery_delivered, tcp.recovery_sent = in_flight(tcp), 0, 0
    set_window(tcp, segment_bytes, delivered, True, False)


@compiled
def set_window(
    tcp: Connection, segment_bytes: int, delivered: int, is_duplicate: bool, was_resent: bool
) -> None:
    """Send in proportion to what is delivered, until the flight is down to the threshold."""
    if is_duplicate and tcp.recovery_delivered < tcp.recovery_flight:
        delivered += 1  # ns-3 counts the duplicate itself too
    if not delivered:
        return
    tcp.recovery_delivered += delivered
    flight, threshold = in_flight(tcp), tcp.cubic.threshold
    if flight > threshold:
        # ns-3 3.44 multiplies these bytes in 32 bits. With a large window the product wraps, and
        # the sender pauses until the flight has drained.
        product = tcp.recovery_delivered * threshold * segment_bytes**2 % 2**32
        share_bytes = math.ceil(product / max(tcp.recovery_flight * segment_bytes, 1))
        allowed = share_bytes // segment_bytes - tcp.recovery_sent
    else:
        owed = tcp.recovery_delivered - tcp.recovery_sent
        allowed = min((owed if owed < 0 else max(owed, delivered)) + was_resent, threshold - flight)
    tcp.cubic.window = flight + max(allowed, 0 if tcp.recovery_sent else 1)
