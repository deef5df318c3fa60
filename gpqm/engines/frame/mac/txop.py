"""A TXOP: the frame exchanges that one access category starts after it has won the medium.

Without a TXOP limit that is one exchange. With a limit, more follow a SIFS apart while they fit,
and every frame reserves the whole TXOP. A CF-End hands back what is left of it.
"""

from gpqm.engines.frame.compiled import NEVER, NONE, compiled, inlined
from gpqm.engines.frame.mac import access, aggregation, window
from gpqm.engines.frame.phy import timing
from gpqm.engines.frame.phy.medium import put_on_air
from gpqm.engines.frame.queues.disc import refill_mac
from gpqm.engines.frame.rates import control
from gpqm.engines.frame.rates.table import rate_of
from gpqm.engines.frame.sources.udp import send_arrivals
from gpqm.engines.frame.state import (
    ACK,
    BLOCK_ACK,
    CONTENDING,
    CONTINUING,
    CTS,
    DATA,
    EXCHANGING,
    IDLE,
    MOST_SUBFRAMES,
    NO_REQUEST,
    RECOVERING,
    REQUEST,
    REQUEST_DUE,
    RTS,
    Edcaf,
    Frame,
    Radio,
    World,
)


@compiled
def begin(world: World, edcaf: Edcaf, now_ns: int) -> None:
    """Start a TXOP for an EDCAF whose back-off has ended."""
    radio = world.radios[edcaf.radio]
    radio.txop_end_ns = now_ns + edcaf.txop_limit_ns if edcaf.txop_limit_ns else 0
    radio.is_initial_exchange, radio.widest_rate = True, NEVER
    if not _start_exchange(world, edcaf, now_ns):  # All its packets have expired.
        edcaf.access, edcaf.backoff_slots = IDLE, 0


@compiled
def go_on(world: World, edcaf: Edcaf, now_ns: int) -> None:
    """Start the next exchange of a TXOP, or end the TXOP if none fits.

    After a failure, the holder goes on only if the medium has been idle for a PIFS.
    """
    radio = world.radios[edcaf.radio]
    if edcaf.access == RECOVERING and radio.carrier_until_ns > now_ns - timing.PIFS_NS:
        access.release(edcaf, now_ns, world.run.generator)
        access.note_failure(edcaf)
    elif not _start_exchange(world, edcaf, now_ns):
        if radio.reserved_until_ns > now_ns + timing.control_frame_ns(timing.CF_END_BYTES, 0):
            aggregation.build_cf_end(world, radio.exchange_agreement, now_ns)
            put_on_air(world, edcaf.radio)
        access.release(edcaf, now_ns, world.run.generator)


@inlined
def after_exchange(world: World, edcaf: Edcaf, is_answered: bool, now_ns: int) -> None:
    """Hold on to the medium for another exchange, or give it up."""
    radio = world.radios[edcaf.radio]
    link = world.links[world.agreements[radio.exchange_agreement].link]
    link.protected_until_ns = radio.txop_end_ns if is_answered else 0
    if is_answered:
        edcaf.failures = 0
    else:
        radio.reserved_until_ns = now_ns
    if is_answered and radio.txop_end_ns > now_ns + timing.SIFS_NS:
        edcaf.access, radio.timeout_ns = CONTINUING, now_ns + timing.SIFS_NS
    elif not is_answered and not radio.is_initial_exchange:
        edcaf.access, radio.timeout_ns = RECOVERING, now_ns + timing.PIFS_NS
    else:
        if not is_answered:
            access.note_failure(edcaf)
        access.release(edcaf, now_ns, world.run.generator)
    radio.is_initial_exchange = False


@inlined
def send_and_wait(world: World, sender: int) -> None:
    """Send the frame that the radio has filled in, and start the timer for its reply."""
    radio = world.radios[sender]
    frame = radio.frame
    frame.reserves_ns = max(frame.reserves_ns, radio.txop_end_ns - frame.end_ns)
    radio.reserved_until_ns = frame.end_ns + frame.reserves_ns
    put_on_air(world, sender)
    radio.exchange_kind, radio.awaited_kind = frame.kind, reply_kind(frame)
    radio.timeout_ns = frame.end_ns + timing.REPLY_TIMEOUT_NS
    # ns-3's ideal manager takes an RTS to be 20 MHz wide, whatever it is.
    radio.exchange_noise_w = frame.noise_w if frame.kind == DATA else world.run.control_noise_w
    if frame.kind == DATA:
        radio.exchange_subframes = frame.subframes


@inlined
def reply_kind(frame: Frame) -> int:
    """Return the kind of a frame's reply. A lone packet gets a plain acknowledgement."""
    if frame.kind == RTS:
        return CTS
    return BLOCK_ACK if frame.kind == REQUEST or frame.subframes > 1 else ACK


@compiled
def _start_exchange(world: World, edcaf: Edcaf, now_ns: int) -> bool:
    """Send an EDCAF's next frame. Returns False if it has none, or none that fits its TXOP."""
    radio = world.radios[edcaf.radio]
    send_arrivals(world, edcaf, now_ns)
    was_full = edcaf.mac_packets >= edcaf.mac_limit
    index = _next_agreement(world, edcaf, now_ns)
    is_started = index != NONE and _build_frame(world, radio, index, now_ns)
    if is_started:
        edcaf.access, radio.exchange_agreement = EXCHANGING, index
        if radio.edcafs > 1:
            _collide_internally(world, radio, now_ns)
        send_and_wait(world, edcaf.radio)
    if was_full and edcaf.mac_packets < edcaf.mac_limit:
        refill_mac(world, edcaf, now_ns)
    return is_started


@inlined
def _build_frame(world: World, radio: Radio, index: int, now_ns: int) -> bool:
    """Fill in a request, an RTS or data, and return whether its exchange fits the TXOP.

    A receiver that has already answered in this TXOP needs no RTS. No frame is wider than an
    earlier one of its TXOP, so after a request, which takes 20 MHz, the data does too.
    """
    agreement = world.agreements[index]
    link, chosen = world.links[agreement.link], control.choose(world, agreement.link, now_ns)
    if radio.txop_end_ns:
        chosen = control.narrow(world, link, radio.widest_rate)
        is_request = agreement.request != NO_REQUEST
        radio.widest_rate = 0 if is_request else chosen - chosen % world.run.mcs_count
    room_ns = radio.txop_end_ns - now_ns if radio.txop_end_ns else NEVER
    if agreement.request != NO_REQUEST:
        mcs = rate_of(world, link, chosen).control_mcs
        request_ns = timing.control_frame_ns(timing.REQUEST_BYTES, mcs) + timing.SIFS_NS
        request_ns += timing.control_frame_ns(world.run.block_ack_bytes, mcs)
        if request_ns > room_ns and not radio.is_initial_exchange:
            return False
        aggregation.build_control_frame(world, REQUEST, index, mcs, now_ns)
        return True
    is_protected = not radio.is_initial_exchange and link.protected_until_ns == radio.txop_end_ns
    if is_protected or not world.run.uses_rts:
        return aggregation.build_data_frame(world, index, MOST_SUBFRAMES, room_ns, now_ns)
    radio.exchange_subframes = aggregation.build_rts(world, index, room_ns, now_ns)
    return radio.exchange_subframes > 0


@compiled
def _collide_internally(world: World, radio: Radio, now_ns: int) -> None:
    """Make a radio's other EDCAFs back off, if theirs ended in the same slot as the winner's.

    ns-3 also reports that to the rate control, as a frame that got no reply.
    """
    for row in range(radio.first_edcaf, radio.first_edcaf + radio.edcafs):
        edcaf = world.edcafs[row]
        if edcaf.access == CONTENDING and access.access_ns(radio, edcaf) <= now_ns:
            for index in range(edcaf.first_agreement, edcaf.first_agreement + edcaf.agreements):
                if window.oldest_packet(world, index) != NONE:
                    control.note_no_reply(world, world.agreements[index].link, now_ns)
                    break
            access.note_failure(edcaf)
            # The slot in which the winner starts does not count toward the new back-off.
            access.draw_backoff(edcaf, radio.frame.end_ns, world.run.generator)


@inlined
def _next_agreement(world: World, edcaf: Edcaf, now_ns: int) -> int:
    """Choose whom to send to: first a due request, and then the packet that has waited longest."""
    chosen, first_turn = NONE, NEVER
    for index in range(edcaf.first_agreement, edcaf.first_agreement + edcaf.agreements):
        window.expire(world, index, False, now_ns)
        oldest, request = window.oldest_packet(world, index), world.agreements[index].request
        if oldest != NONE or request == REQUEST_DUE:
            turn = -1 if request != NO_REQUEST else world.packets[oldest].turn
            if turn < first_turn:
                chosen, first_turn = index, turn
    return chosen
