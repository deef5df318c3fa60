"""TCP's congestion window: CUBIC (RFC 9438) after a slow start that HyStart ends.

These are ns-3's defaults. Like Linux, it counts in whole segments.
"""

from gpqm.engines.frame.compiled import NEVER, compiled, inlined

_BETA, _C = 0.7, 0.4
_RENO_ACKS_PER_EIGHTH = int(8 * (1 + _BETA) / 3 / (1 - _BETA))
_FIRST_EPOCH_MOST_ACKS = 20
_SETTLING_NS = 10_000_000
_HYSTART_LEAST_SEGMENTS, _HYSTART_SAMPLES = 16, 8
_HYSTART_TRAIN_GAP_NS = 2_000_000
_HYSTART_LEAST_RISE_NS, _HYSTART_MOST_RISE_NS = 4_000_000, 1_000_000_000


class Cubic:
    """Windows are in segments. `epoch_ns` and the round trips are NEVER while unknown."""

    window: int
    threshold: int
    last_peak: int
    epoch_ns: int
    plateau: int
    plateau_after_s: float
    acks_since_growth: int
    reno_window: int
    reno_acks: int
    least_rtt_ns: int
    # HyStart:
    has_found_limit: bool
    round_start_ns: int
    round_end_segment: int
    last_ack_ns: int
    round_rtt_ns: int
    round_samples: int


@inlined
def grow(cubic: Cubic, acked: int, acked_up_to: int, sent_up_to: int, now_ns: int) -> None:
    if cubic.window < cubic.threshold:
        if acked_up_to > cubic.round_end_segment:
            _start_round(cubic, sent_up_to, now_ns)
        cubic.window += acked
    elif acked > 0:
        cubic.acks_since_growth += acked
        needed = _acks_per_growth(cubic, acked, now_ns)
        if cubic.acks_since_growth >= needed:
            cubic.window += 1
            cubic.acks_since_growth -= needed


@inlined
def note_rtt(cubic: Cubic, rtt_ns: int, now_ns: int) -> None:
    if cubic.epoch_ns != NEVER and now_ns - cubic.epoch_ns < _SETTLING_NS:
        return
    cubic.least_rtt_ns = min(cubic.least_rtt_ns, rtt_ns)
    if not cubic.has_found_limit and _HYSTART_LEAST_SEGMENTS <= cubic.window <= cubic.threshold:
        _look_for_limit(cubic, rtt_ns, now_ns)


@compiled
def note_loss(cubic: Cubic) -> None:
    """Lower the threshold. A flow that peaks lower than last time makes room for newcomers."""
    window = cubic.window
    cubic.last_peak = int(window * (1 + _BETA) / 2) if window < cubic.last_peak else window
    cubic.epoch_ns, cubic.threshold = NEVER, max(int(window * _BETA), 2)


@compiled
def restart(cubic: Cubic, sent_up_to: int, now_ns: int) -> None:
    """After a retransmission timeout."""
    cubic.window, cubic.least_rtt_ns, cubic.has_found_limit = 1, NEVER, False
    _start_round(cubic, sent_up_to, now_ns)


@inlined
def _acks_per_growth(cubic: Cubic, acked: int, now_ns: int) -> int:
    """So that the window follows W(t) = C (t - K)^3 + plateau, or Reno's if that is larger."""
    window = cubic.window
    cubic.reno_acks += acked
    if cubic.epoch_ns == NEVER:
        cubic.epoch_ns, cubic.reno_acks, cubic.reno_window = now_ns, acked, window
        cubic.plateau = max(cubic.last_peak, window)
        cubic.plateau_after_s = ((cubic.plateau - window) / _C) ** (1 / 3)
    past_s = (now_ns + cubic.least_rtt_ns - cubic.epoch_ns) * 1e-9 - cubic.plateau_after_s
    target = cubic.plateau + int(_C * past_s * past_s * past_s)
    acks = int(window / (target - window)) if target > window else 100 * window
    if cubic.last_peak == 0:
        acks = min(acks, _FIRST_EPOCH_MOST_ACKS)
    acks_per_reno_growth = window * _RENO_ACKS_PER_EIGHTH >> 3
    while cubic.reno_acks > acks_per_reno_growth:
        cubic.reno_acks -= acks_per_reno_growth
        cubic.reno_window += 1
    if cubic.reno_window > window:
        acks = min(acks, int(window / (cubic.reno_window - window)))
    return max(acks, 2)


@compiled
def _start_round(cubic: Cubic, sent_up_to: int, now_ns: int) -> None:
    cubic.round_start_ns = cubic.last_ack_ns = now_ns
    cubic.round_end_segment, cubic.round_rtt_ns, cubic.round_samples = sent_up_to, NEVER, 0


@compiled
def _look_for_limit(cubic: Cubic, rtt_ns: int, now_ns: int) -> None:
    """The path is full once a train of acknowledgements lasts a round trip, or the delay rises."""
    if now_ns - cubic.last_ack_ns <= _HYSTART_TRAIN_GAP_NS:
        cubic.last_ack_ns = now_ns
        cubic.has_found_limit = now_ns - cubic.round_start_ns > cubic.least_rtt_ns
    rise_ns = min(max(cubic.least_rtt_ns, _HYSTART_LEAST_RISE_NS), _HYSTART_MOST_RISE_NS)
    if cubic.round_samples < _HYSTART_SAMPLES:
        cubic.round_rtt_ns = min(cubic.round_rtt_ns, rtt_ns)
        cubic.round_samples += 1
    elif cubic.round_rtt_ns > cubic.least_rtt_ns + rise_ns:
        cubic.has_found_limit = True
    if cubic.has_found_limit:
        cubic.threshold = cubic.window
