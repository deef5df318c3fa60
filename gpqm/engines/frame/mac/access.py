"""EDCA's back-off: a radio counts idle slots down, and sends when it reaches zero.

It counts even with nothing to send, so a packet that finds the count at zero goes in the next slot.
"""

from gpqm.engines.frame.compiled import inlined
from gpqm.engines.frame.draws import Generator, random_bits
from gpqm.engines.frame.phy.timing import AIFS_NS, SLOT_NS
from gpqm.engines.frame.state import CONTENDING, IDLE, Radio
from gpqm.engines.frame.steps import whole_times

_MOST_FAILURES = 7  # then the window starts over


@inlined
def access_ns(radio: Radio) -> int:
    """When its back-off ends, if the medium stays idle."""
    return _counting_from_ns(radio) + radio.backoff_slots * SLOT_NS


@inlined
def hold_off(radio: Radio, now_ns: int, until_ns: int) -> None:
    """The medium has turned busy."""
    _count_down(radio, now_ns)
    radio.busy_until_ns = max(radio.busy_until_ns, until_ns)


@inlined
def request_access(radio: Radio, now_ns: int, generator: Generator) -> None:
    """An idle radio has got something to send."""
    radio.access = CONTENDING
    _count_down(radio, now_ns)
    if radio.backoff_slots:
        return
    if radio.busy_until_ns > now_ns:
        draw_backoff(radio, now_ns, generator)
    elif now_ns > _idle_from_ns(radio):
        radio.backoff_from_ns = now_ns + SLOT_NS - (now_ns - _idle_from_ns(radio)) % SLOT_NS


@inlined
def release(
    radio: Radio, succeeded: bool, has_more: bool, now_ns: int, generator: Generator
) -> None:
    """An exchange has ended. Each failure in a row doubles the window."""
    radio.failures = 0 if succeeded or radio.failures == _MOST_FAILURES else radio.failures + 1
    radio.access = CONTENDING if has_more else IDLE
    draw_backoff(radio, now_ns, generator)


@inlined
def draw_backoff(radio: Radio, now_ns: int, generator: Generator) -> None:
    window = radio.cw_min
    if radio.failures:
        window = min(((window + 1) << radio.failures) - 1, radio.cw_max)
    radio.backoff_slots = random_bits(generator, 32) * (window + 1) >> 32
    radio.backoff_from_ns = now_ns


@inlined
def _count_down(radio: Radio, now_ns: int) -> None:
    """EDCA counts a slot at its start, so the one in which the medium turns busy counts too."""
    from_ns = _counting_from_ns(radio)
    slots = min(whole_times(max(now_ns - from_ns + SLOT_NS, 0), SLOT_NS), radio.backoff_slots)
    radio.backoff_slots -= slots
    radio.backoff_from_ns = from_ns + slots * SLOT_NS if slots else radio.backoff_from_ns


@inlined
def _counting_from_ns(radio: Radio) -> int:
    return max(radio.backoff_from_ns, _idle_from_ns(radio))


@inlined
def _idle_from_ns(radio: Radio) -> int:
    return max(radio.busy_until_ns, radio.eifs_until_ns, radio.timeout_ns) + AIFS_NS
