"""EDCA's back-off: each access category counts idle slots down, and sends when it reaches zero.

An EDCAF counts even with nothing to send, so a packet that finds the count at zero goes in the next
slot.
"""

from gpqm.engines.frame.compiled import inlined
from gpqm.engines.frame.draws import Generator, random_bits
from gpqm.engines.frame.phy.timing import SLOT_NS
from gpqm.engines.frame.state import CONTENDING, IDLE, Edcaf, Radio, World
from gpqm.engines.frame.steps import whole_times

_MOST_FAILURES = 7  # After so many failures in a row, the window starts over.


@inlined
def access_ns(radio: Radio, edcaf: Edcaf) -> int:
    """Return when an EDCAF's back-off ends, if the medium stays idle."""
    return _counting_from_ns(radio, edcaf) + edcaf.backoff_slots * SLOT_NS


@inlined
def hold_off(world: World, radio: Radio, now_ns: int, until_ns: int) -> None:
    """Freeze the back-offs of a radio for which the medium has turned busy."""
    _count_down(radio, world.edcafs[radio.first_edcaf], now_ns)
    for index in range(radio.first_edcaf + 1, radio.first_edcaf + radio.edcafs):
        _count_down(radio, world.edcafs[index], now_ns)
    radio.busy_until_ns = max(radio.busy_until_ns, until_ns)
    radio.carrier_until_ns = max(radio.carrier_until_ns, until_ns)


@inlined
def request_access(world: World, edcaf: Edcaf, now_ns: int) -> None:
    """Let an idle EDCAF contend, now that it has something to send."""
    radio = world.radios[edcaf.radio]
    edcaf.access = CONTENDING
    _count_down(radio, edcaf, now_ns)
    if edcaf.backoff_slots:
        return
    idle_from_ns = _idle_from_ns(radio, edcaf)
    if radio.busy_until_ns > now_ns:
        draw_backoff(edcaf, now_ns, world.run.generator)
    elif now_ns > idle_from_ns:
        edcaf.backoff_from_ns = now_ns + SLOT_NS - (now_ns - idle_from_ns) % SLOT_NS


@inlined
def note_failure(edcaf: Edcaf) -> None:
    """Double the contention window."""
    edcaf.failures = 0 if edcaf.failures == _MOST_FAILURES else edcaf.failures + 1


@inlined
def release(edcaf: Edcaf, now_ns: int, generator: Generator) -> None:
    """Give the medium up, and start a new back-off."""
    edcaf.access = CONTENDING if edcaf.mac_packets > 0 or edcaf.requests > 0 else IDLE
    draw_backoff(edcaf, now_ns, generator)


@inlined
def draw_backoff(edcaf: Edcaf, now_ns: int, generator: Generator) -> None:
    window = edcaf.cw_min
    if edcaf.failures:
        window = min(((window + 1) << edcaf.failures) - 1, edcaf.cw_max)
    edcaf.backoff_slots = random_bits(generator, 32) * (window + 1) >> 32
    edcaf.backoff_from_ns = now_ns


@inlined
def _count_down(radio: Radio, edcaf: Edcaf, now_ns: int) -> None:
    """Count the idle slots off. EDCA counts a slot at its start, so the present one counts too."""
    from_ns = _counting_from_ns(radio, edcaf)
    slots = min(whole_times(max(now_ns - from_ns + SLOT_NS, 0), SLOT_NS), edcaf.backoff_slots)
    edcaf.backoff_slots -= slots
    edcaf.backoff_from_ns = from_ns + slots * SLOT_NS if slots else edcaf.backoff_from_ns


@inlined
def _counting_from_ns(radio: Radio, edcaf: Edcaf) -> int:
    return max(edcaf.backoff_from_ns, _idle_from_ns(radio, edcaf))


@inlined
def _idle_from_ns(radio: Radio, edcaf: Edcaf) -> int:
    return max(radio.busy_until_ns, radio.eifs_until_ns, radio.timeout_ns) + edcaf.aifs_ns
