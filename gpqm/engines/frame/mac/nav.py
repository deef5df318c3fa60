"""The NAV: a radio keeps quiet for as long as the frames that it overhears announce."""

from gpqm.engines.frame.compiled import inlined
from gpqm.engines.frame.phy import timing
from gpqm.engines.frame.state import CF_END, RTS, Frame, Radio


@inlined
def overhear(radio: Radio, frame: Frame) -> None:
    """Set the NAV from a frame for another radio, or reset it on a CF-End.

    An RTS counts only if another frame begins in time, since it may have got no CTS.
    """
    if frame.kind == CF_END:
        radio.nav_until_ns, radio.busy_until_ns = frame.end_ns, radio.carrier_until_ns
        radio.lapses_ns = 0
        return
    until_ns = frame.end_ns + frame.reserves_ns
    if frame.kind == RTS and until_ns > radio.nav_until_ns:
        radio.announced_ns = until_ns
        until_ns = radio.lapses_ns = (
            frame.end_ns
            + timing.control_frame_ns(timing.CTS_BYTES, frame.mcs)
            + 2 * (timing.SIFS_NS + timing.SLOT_NS)
            + timing.CONTROL_PAYLOAD_NS
        )
    _keep_quiet(radio, until_ns)


@inlined
def note_header(radio: Radio, frame: Frame) -> None:
    """The radio has locked on a frame."""
    if frame.payload_ns <= radio.lapses_ns:
        _keep_quiet(radio, radio.announced_ns)


@inlined
def _keep_quiet(radio: Radio, until_ns: int) -> None:
    radio.nav_until_ns = max(radio.nav_until_ns, until_ns)
    radio.busy_until_ns = max(radio.busy_until_ns, until_ns)
