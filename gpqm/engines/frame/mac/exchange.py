"""A frame exchange: data or a block-ack request, and a SIFS later its reply, or else a timeout."""

from gpqm.engines.frame.compiled import NEVER, NONE, compiled, inlined
from gpqm.engines.frame.mac import access, reordering, window
from gpqm.engines.frame.mac.aggregation import build_control_frame, build_data_frame
from gpqm.engines.frame.phy import decoding, timing
from gpqm.engines.frame.phy.link import choose_mcs, rate_of, round_trip_ns
from gpqm.engines.frame.phy.medium import put_on_air, take_off_air
from gpqm.engines.frame.queues.disc import refill_mac
from gpqm.engines.frame.sources.udp import send_arrivals
from gpqm.engines.frame.state import (
    DATA,
    EXCHANGING,
    IDLE,
    NO_REQUEST,
    REPLY,
    REQUEST,
    REQUEST_DUE,
    WINDOW,
    Medium,
    Radio,
    World,
)


@compiled
def begin(world: World, sender: int, now_ns: int) -> None:
    """The radio has won the medium."""
    radio = world.radios[sender]
    send_arrivals(world, radio, now_ns)
    was_full = radio.mac_packets >= radio.mac_limit
    index = _next_link(world, radio, now_ns)
    if index == NONE:  # all that it had has expired
        radio.access, radio.backoff_slots = IDLE, 0
    else:
        link = world.links[index]
        if link.request == NO_REQUEST:
            build_data_frame(world, index, now_ns)
        else:
            mcs = rate_of(world, radio, choose_mcs(world, radio, link.reported_snr)).control_mcs
            build_control_frame(world, REQUEST, index, mcs, timing.REQUEST_BYTES, now_ns)
        put_on_air(world, sender)
        radio.access, radio.exchange_link = EXCHANGING, index
        radio.exchange_is_request = radio.frame.kind == REQUEST
        radio.exchange_needs_block_ack = _needs_block_ack(radio)
        radio.timeout_ns = radio.frame.end_ns + timing.REPLY_TIMEOUT_NS
    if was_full and radio.mac_packets < radio.mac_limit:
        refill_mac(world, radio, now_ns)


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
                radio.busy_until_ns = max(radio.busy_until_ns, frame.end_ns + frame.reserves_ns)
        radio.eifs_until_ns = 0 if is_decoded else frame.end_ns + timing.EIFS_EXTRA_NS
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
        radio.take_ns = world.subframes[sender * WINDOW + radio.subframes_taken].end_ns


@compiled
def reply(world: World, sender: int, now_ns: int) -> None:
    """A reply goes out whether the medium is busy or not."""
    radio = world.radios[sender]
    size_bytes = timing.BLOCK_ACK_BYTES if radio.reply_is_block_ack else timing.ACK_BYTES
    build_control_frame(world, REPLY, radio.reply_link, radio.reply_mcs, size_bytes, now_ns)
    radio.frame.reported_snr, radio.reply_ns = radio.reply_snr, NEVER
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
def _next_link(world: World, radio: Radio, now_ns: int) -> int:
    """Requests go first, and then the link whose oldest packet has waited longest."""
    chosen, first_turn = NONE, NEVER
    for index in range(radio.first_link, radio.first_link + radio.links):
        window.expire(world, index, False, now_ns)
        oldest, request = window.oldest_packet(world, index), world.links[index].request
        if oldest != NONE or request == REQUEST_DUE:
            turn = -1 if request != NO_REQUEST else world.packets[oldest].turn
            if turn < first_turn:
                chosen, first_turn = index, turn
    return chosen


@inlined
def _needs_block_ack(sender: Radio) -> bool:
    """A lone packet gets a plain acknowledgement."""
    return sender.frame.kind == REQUEST or sender.frame.subframes > 1


@inlined
def _has_header(world: World, sender: int, receiver: int) -> bool:
    """It is judged once, before the first subframe."""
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
            if frame.kind == DATA:
                subframe = world.subframes[sender * WINDOW + place]
                reordering.receive(world, frame.link, subframe.number, subframe.end_ns)
    radio.subframes_taken = up_to


@compiled
def _receive(world: World, sender: int, receiver: int) -> bool:
    """The addressee takes in a frame. Returns whether any of it was decoded."""
    frame, radio = world.radios[sender].frame, world.radios[receiver]
    _take_subframes(world, sender, receiver, frame.subframes)
    if not radio.has_decoded:
        return False
    link = world.links[frame.link]
    if frame.kind == REPLY:
        if radio.access == EXCHANGING and radio.exchange_link == frame.link:
            link.reported_snr, radio.timeout_ns = frame.reported_snr, frame.end_ns
            _conclude(world, radio, True, frame.end_ns)
        return True
    if frame.kind == REQUEST:
        reordering.skip_to(world, frame.link, link.oldest_number, frame.end_ns)
    radio.reply_ns = frame.end_ns + timing.SIFS_NS + round_trip_ns(world.radios[sender], radio)
    radio.reply_link = frame.link
    radio.reply_mcs = rate_of(world, radio, frame.mcs).control_mcs
    radio.reply_is_block_ack = _needs_block_ack(world.radios[sender])
    # The rate manager scales a request's SNR, measured on 20 MHz, to the whole channel.
    data_noise_w = world.media[radio.medium].data_noise_w
    radio.reply_snr = decoding.last_snr(world, receiver) * frame.noise_w / data_noise_w
    return True


@compiled
def _conclude(world: World, radio: Radio, is_answered: bool, now_ns: int) -> None:
    send_arrivals(world, radio, now_ns)
    was_full, index = radio.mac_packets >= radio.mac_limit, radio.exchange_link
    if radio.exchange_needs_block_ack and not is_answered:
        window.miss_block_ack(world, index, now_ns)
    else:
        if radio.exchange_is_request:
            window.set_request(world, world.links[index], NO_REQUEST)
        window.settle(world, index, is_answered, now_ns)
    if was_full and radio.mac_packets < radio.mac_limit:
        refill_mac(world, radio, now_ns)
    has_more = radio.mac_packets > 0 or radio.requests > 0
    access.release(radio, is_answered, has_more, now_ns, world.run.generator)
