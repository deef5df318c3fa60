"""Fill in a radio's next frame: an A-MPDU of a link's oldest packets, or a control frame."""

from gpqm.engines.frame import meter
from gpqm.engines.frame.compiled import NEVER, NONE, compiled, inlined
from gpqm.engines.frame.mac.window import slot_of
from gpqm.engines.frame.packets import take_first
from gpqm.engines.frame.phy import timing
from gpqm.engines.frame.rates import control
from gpqm.engines.frame.rates.table import medium_of, rate_of, widest
from gpqm.engines.frame.state import (
    ACK,
    BLOCK_ACK,
    CF_END,
    DATA,
    MOST_SUBFRAMES,
    REQUEST,
    RTS,
    Frame,
    Rate,
    Run,
    World,
)

_WRAPPING_BYTES = timing.DELIMITER_BYTES + 26 + 8 + 4  # with the MAC header, LLC and the checksum
# By the frame's kind, from REQUEST on. A block ack's size depends on the standard.
_CONTROL_BYTES = (
    timing.REQUEST_BYTES,
    timing.RTS_BYTES,
    timing.CF_END_BYTES,
    timing.ACK_BYTES,
    0,
    timing.CTS_BYTES,
)


@compiled
def build_data_frame(
    world: World, index: int, most_subframes: int, room_ns: int, now_ns: int
) -> bool:
    """Fill in an agreement's A-MPDU at the rate that was chosen last.

    The frame and its reply must fit in `room_ns`. Returns False if not even one packet does.
    """
    frame = _lay_out(world, index, most_subframes, room_ns, True, now_ns)
    if frame.subframes:
        meter.count_sent(world, frame.link, meter.SENT_FRAMES, 1, now_ns)
        meter.count_sent(world, frame.link, meter.SENT_MPDUS, frame.subframes, now_ns)
        meter.count_sent(world, frame.link, meter.MCS_SUM, frame.subframes * frame.mcs, now_ns)
    return frame.subframes > 0


@compiled
def build_rts(world: World, index: int, room_ns: int, now_ns: int) -> int:
    """Fill in an RTS for the A-MPDU that could go now, and return that A-MPDU's packet count."""
    link = world.links[world.agreements[index].link]
    rate = rate_of(world, link, link.sent_rate)
    mcs, is_like_data = control.choose_for_rts(world, world.agreements[index].link)
    rts_ns = timing.control_frame_ns(timing.RTS_BYTES, mcs)
    if is_like_data:
        lasts_ns = timing.payload_ns(
            timing.RTS_BYTES, rate.rts_bits_per_symbol, timing.TAIL_BITS, world.run.symbol_ns
        )
        rts_ns = world.run.preamble_ns + lasts_ns
    cts_ns = timing.SIFS_NS + timing.control_frame_ns(timing.CTS_BYTES, mcs)
    room_ns -= rts_ns + cts_ns + timing.SIFS_NS
    frame = _lay_out(world, index, MOST_SUBFRAMES, room_ns, False, now_ns)
    subframes, data_ns = frame.subframes, timing.SIFS_NS + frame.end_ns - now_ns + frame.reserves_ns
    if not subframes:
        return 0
    build_control_frame(world, RTS, index, mcs, now_ns)
    # The RTS is duplicated over the data's width, so ns-3 judges it against that width's noise.
    frame.noise_w, frame.sensitivity_w = rate.noise_w, rate.sensitivity_w
    frame.reserves_ns = cts_ns + data_ns
    if is_like_data:
        _start_data(world.run, frame, rate.rts_bits_per_symbol, now_ns)
        world.subframes[link.sender * MOST_SUBFRAMES].end_ns = frame.end_ns = now_ns + rts_ns
    return subframes


@compiled
def build_cf_end(world: World, index: int, now_ns: int) -> None:
    """Fill in a CF-End. It goes to all, at the lowest rate and duplicated over the channel."""
    link = world.links[world.agreements[index].link]
    build_control_frame(world, CF_END, index, 0, now_ns)
    frame = world.radios[link.sender].frame
    frame.addressee, frame.noise_w = NONE, medium_of(world, link).data_noise_w
    frame.sensitivity_w = rate_of(world, link, widest(world, link, 0)).sensitivity_w


@compiled
def _lay_out(
    world: World, index: int, most_subframes: int, room_ns: int, sends: bool, now_ns: int
) -> Frame:
    """Lay an A-MPDU out, with the packets to send again first.

    It ends at the block-ack window, at the A-MPDU limit, or when the time is used up. The first
    packet of a TXOP goes whatever the limits.
    """
    agreement = world.agreements[index]
    link = world.links[agreement.link]
    radio, rate = world.radios[link.sender], rate_of(world, link, link.sent_rate)
    frame = radio.frame
    frame.kind, frame.link, frame.agreement = DATA, agreement.link, index
    frame.addressee, frame.mcs = link.receiver, rate.mcs
    frame.noise_w, frame.sensitivity_w = rate.noise_w, rate.sensitivity_w
    _start_data(world.run, frame, rate.bits_per_symbol, now_ns)
    ack_ns = timing.SIFS_NS + timing.control_frame_ns(timing.ACK_BYTES, rate.control_mcs)
    block_ack_ns = timing.SIFS_NS + timing.control_frame_ns(
        world.run.block_ack_bytes, rate.control_mcs
    )
    lone_bytes = (
        NEVER if radio.is_initial_exchange else _fitting_bytes(world.run, rate, room_ns - ack_ns)
    )
    most_bytes = _fitting_bytes(world.run, rate, room_ns - block_ack_ns)
    most_bytes = min(most_bytes, world.edcafs[agreement.edcaf].most_ampdu_bytes)
    size_bytes = _add_packets(world, index, frame, lone_bytes, most_bytes, most_subframes, sends)
    if frame.subframes == 1:
        size_bytes += world.run.lone_delimiter_bytes - timing.DELIMITER_BYTES
    lasts_ns = timing.payload_ns(
        size_bytes, rate.bits_per_symbol, rate.tail_bits, world.run.symbol_ns
    )
    # A frame that is not sent must not look as if it were on the air.
    frame.end_ns = frame.payload_ns + lasts_ns if frame.subframes else now_ns
    world.subframes[
        link.sender * MOST_SUBFRAMES + max(frame.subframes - 1, 0)
    ].end_ns = frame.end_ns
    frame.reserves_ns = block_ack_ns if frame.subframes > 1 else ack_ns
    return frame


@inlined
def _fitting_bytes(run: Run, rate: Rate, room_ns: int) -> int:
    symbols = (min(room_ns, timing.LONGEST_FRAME_NS) - run.preamble_ns) // run.symbol_ns
    return (symbols * rate.bits_per_symbol - timing.SERVICE_BITS - rate.tail_bits) // 8


@inlined
def _start_data(run: Run, frame: Frame, bits_per_symbol: int, now_ns: int) -> None:
    frame.start_ns, frame.payload_ns = now_ns, now_ns + run.preamble_ns
    frame.header_end_ns = now_ns + run.header_end_ns
    frame.bits_per_ns = bits_per_symbol / run.symbol_ns


@compiled
def build_control_frame(world: World, kind: int, index: int, mcs: int, now_ns: int) -> None:
    """Fill in a control frame from an agreement's sender, or a reply from its receiver."""
    row, size_bytes = world.agreements[index].link, _CONTROL_BYTES[kind - REQUEST]
    link, size_bytes = (
        world.links[row],
        world.run.block_ack_bytes if kind == BLOCK_ACK else size_bytes,
    )
    sender, addressee = (link.sender, link.receiver) if kind < ACK else (link.receiver, link.sender)
    frame = world.radios[sender].frame
    frame.kind, frame.link, frame.agreement = kind, row, index
    frame.addressee, frame.mcs = addressee, mcs
    frame.start_ns, frame.end_ns = now_ns, now_ns + timing.control_frame_ns(size_bytes, mcs)
    frame.sensitivity_w = world.run.control_sensitivity_w
    frame.header_end_ns = frame.payload_ns = now_ns + timing.CONTROL_PAYLOAD_NS
    frame.bits_per_ns = timing.control_bits_per_symbol(mcs) / timing.SYMBOL_NS
    frame.noise_w, frame.subframes, frame.reserves_ns = world.run.control_noise_w, 1, 0
    if kind == REQUEST:
        frame.reserves_ns = timing.SIFS_NS + timing.control_frame_ns(world.run.block_ack_bytes, mcs)
    world.subframes[sender * MOST_SUBFRAMES].end_ns = frame.end_ns


@inlined
def _add_packets(
    world: World,
    index: int,
    frame: Frame,
    lone_bytes: int,
    most_bytes: int,
    most_subframes: int,
    sends: bool,
) -> int:
    """Add packets to a frame, and return its size. `lone_bytes` limits the first packet."""
    agreement, first_row = world.agreements[index], world.links[frame.link].sender * MOST_SUBFRAMES
    ns_per_byte = 8 / frame.bits_per_ns
    size_bytes = frame.subframes = 0
    first_new, next_new, limit_bytes = agreement.next_number, agreement.unsent.head, lone_bytes
    end = min(agreement.oldest_number + world.run.window, first_new + agreement.unsent.packets)
    for number in range(agreement.oldest_number, end):
        slot, is_new = slot_of(world, index, number), number >= first_new
        packet = next_new if is_new else slot.unacknowledged
        if packet == NONE:
            continue
        padded_bytes = size_bytes + (-size_bytes & 3)
        grown_bytes = padded_bytes + world.packets[packet].size_bytes + _WRAPPING_BYTES
        if frame.subframes == most_subframes or grown_bytes > limit_bytes:
            break
        if is_new:
            next_new = world.packets[packet].next
            if sends:
                slot.unacknowledged = take_first(world, agreement.unsent)
                agreement.next_number += 1
        slot.is_in_flight |= sends
        size_bytes, limit_bytes = grown_bytes, most_bytes
        subframe = world.subframes[first_row + frame.subframes]
        subframe.number = number
        subframe.end_ns = frame.payload_ns + int(size_bytes * ns_per_byte)
        frame.subframes += 1
    return size_bytes
