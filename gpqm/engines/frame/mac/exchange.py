"""A frame exchange: data or a block-ack request, and a SIFS later its reply, or else a timeout.

With RTS/CTS, data waits for the reply to an RTS.
"""

from gpqm.engines.frame import meter
from gpqm.engines.frame.compiled import NEVER, NONE, compiled, inlined
from gpqm.engines.frame.mac import nav, reordering, txop, window
from gpqm.engines.frame.mac.aggregation import build_control_frame, build_data_frame
from gpqm.engines.frame.phy import decoding, timing
from gpqm.engines.frame.phy.link import round_trip_ns
from gpqm.engines.frame.phy.medium import put_on_air, take_off_air
from gpqm.engines.frame.queues.disc import refill_mac
from gpqm.engines.frame.rates import control
from gpqm.engines.frame.rates.table import rate_of
from gpqm.engines.frame.sources.udp import send_arrivals
from gpqm.engines.frame.state import (
    ACK,
    BLOCK_ACK,
    CTS,
    DATA,
    EXCHANGING,
    MOST_SUBFRAMES,
    NO_REQUEST,
    REQUEST,
    RTS,
    Medium,
    Radio,
    World,
)


@compiled
def end_frame(world: World, medium: Medium) -> None:
    """The first frame on the air has ended, and each radio that locked on it decodes it."""
    sender = world.on_air[medium.first_radio]
    frame = world.radios[sender].frame
    for receiver in range(medium.first_radio, medium.first_radio + medium.radios):
        radio = world.radios[receiver]
        if radio.locked_on != sender:
            continue
        radio.locked_on = NONE
        if not _has_header(world, sender, receiver):
            continue
        if receiver == frame.addressee:
            is_decoded = _receive(world, sender, receiver)
        else:
            is_decoded = decoding.any_subframe_survives(world, sender, receiver)
            if is_decoded:
                nav.overhear(radio, frame)
        radio.eifs_until_ns = 0 if is_decoded else frame.end_ns + timing.EIFS_EXTRA_NS
    if frame.kind == DATA:
        meter.note_data_end(world, frame)
    take_off_air(world, medium)


@compiled
def take_early(world: World, receiver: int) -> None:
    """A subframe has ended at a relay, and it is not its frame's last."""
    radio = world.radios[receiver]
    sender, radio.take_ns = radio.locked_on, NEVER
    if not _has_header(world, sender, receiver):
        radio.subframes_taken = 1
        return
    _take_subframes(world, sender, receiver, radio.subframes_taken + 1)
    if radio.subframes_taken < world.radios[sender].frame.subframes - 1:
        radio.take_ns = world.subframes[sender * MOST_SUBFRAMES + radio.subframes_taken].end_ns


@compiled
def reply(world: World, sender: int, now_ns: int) -> None:
    """A reply goes out whether the medium is busy or not."""
    radio = world.radios[sender]
    radio.reply_ns = NEVER
    if radio.reply_kind == DATA:
        build_data_frame(world, radio.exchange_agreement, radio.exchange_subframes, NEVER, now_ns)
        txop.send_and_wait(world, sender)
        return
    build_control_frame(world, radio.reply_kind, radio.reply_agreement, radio.reply_mcs, now_ns)
    radio.frame.reported_snr = radio.reply_snr
    radio.frame.reserves_ns = max(radio.reply_reserves_ns - (radio.frame.end_ns - now_ns), 0)
    put_on_air(world, sender)


@compiled
def time_out(world: World, radio: Radio, now_ns: int) -> None:
    """No reply has come, unless it is the frame that the radio is receiving."""
    if radio.locked_on != NONE:
        frame = world.radios[radio.locked_on].frame
        if frame.payload_ns <= now_ns:
            radio.timeout_ns = frame.end_ns
            return
    _conclude(world, radio, False, now_ns)


@inlined
def _has_header(world: World, sender: int, receiver: int) -> bool:
    """The preamble is judged once, before the first subframe."""
    radio = world.radios[receiver]
    if not radio.subframes_taken:
        radio.has_header = decoding.header_survives(world, sender, receiver)
        radio.has_decoded = False
    return radio.has_header


@compiled
def _take_subframes(world: World, sender: int, receiver: int, up_to: int) -> None:
    frame, radio = world.radios[sender].frame, world.radios[receiver]
    for place in range(radio.subframes_taken, up_to):
        if decoding.subframe_survives(world, sender, receiver, place):
            radio.has_decoded = True
            frame.decoded += 1
            if frame.kind == DATA:
                subframe = world.subframes[sender * MOST_SUBFRAMES + place]
                reordering.receive(world, frame.agreement, subframe.number, subframe.end_ns)
    radio.subframes_taken = up_to


@compiled
def _receive(world: World, sender: int, receiver: int) -> bool:
    """The addressee takes in a frame. Returns whether any of it was decoded."""
    frame, radio = world.radios[sender].frame, world.radios[receiver]
    _take_subframes(world, sender, receiver, frame.subframes)
    if not radio.has_decoded:
        return False
    link, agreement = world.links[frame.link], world.agreements[frame.agreement]
    answer_ns = frame.end_ns + timing.SIFS_NS
    if frame.kind >= ACK:
        is_awaited = world.edcafs[agreement.edcaf].access == EXCHANGING
        if is_awaited and radio.exchange_agreement == frame.agreement:
            control.note_snr(world, frame.link, frame.reported_snr, radio.exchange_noise_w)
            if frame.kind == CTS:
                radio.reply_ns = radio.timeout_ns = answer_ns
                radio.reply_kind = DATA
            else:
                radio.timeout_ns = frame.end_ns
                _conclude(world, radio, True, frame.end_ns)
    elif frame.kind != RTS or radio.nav_until_ns <= frame.end_ns:
        if frame.kind == REQUEST:
            reordering.skip_to(world, frame.agreement, agreement.oldest_number, frame.end_ns)
        radio.reply_ns = answer_ns + round_trip_ns(world.radios[sender], radio)
        radio.reply_agreement, radio.reply_kind = frame.agreement, txop.reply_kind(frame)
        radio.reply_mcs = rate_of(world, link, frame.mcs).control_mcs
        radio.reply_reserves_ns = frame.reserves_ns - timing.SIFS_NS
        radio.reply_snr = decoding.last_snr(world, receiver)
    return True


@compiled
def _conclude(world: World, radio: Radio, is_answered: bool, now_ns: int) -> None:
    index = radio.exchange_agreement
    agreement = world.agreements[index]
    edcaf = world.edcafs[agreement.edcaf]
    send_arrivals(world, edcaf, now_ns)
    was_full = edcaf.mac_packets >= edcaf.mac_limit
    if is_answered:
        if radio.exchange_kind == REQUEST:
            window.set_request(world, agreement, NO_REQUEST)
        delivered, lost = window.settle(world, index, True, now_ns)
        is_aggregate = radio.awaited_kind != ACK
        control.note_outcome(world, agreement.link, delivered, lost, is_aggregate, now_ns)
    elif radio.exchange_kind != RTS:
        _miss_reply(world, radio, now_ns)
    if was_full and edcaf.mac_packets < edcaf.mac_limit:
        refill_mac(world, edcaf, now_ns)
    txop.after_exchange(world, edcaf, is_answered, now_ns)


@inlined
def _miss_reply(world: World, radio: Radio, now_ns: int) -> None:
    index, is_data = radio.exchange_agreement, radio.exchange_kind == DATA
    link = world.agreements[index].link
    control.note_no_reply(world, link, now_ns)
    if is_data and radio.awaited_kind == BLOCK_ACK:
        control.note_outcome(world, link, 0, radio.exchange_subframes, True, now_ns)
    if is_data and control.gives_up(world, link):
        window.give_up_in_flight(world, index, now_ns)
        control.note_drop(world, link, now_ns)
    elif radio.awaited_kind == BLOCK_ACK:
        window.miss_block_ack(world, index, now_ns)
    else:
        window.settle(world, index, False, now_ns)
