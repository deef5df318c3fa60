"""Fill in a radio's next frame: an A-MPDU of a link's oldest packets, or a control frame."""

from gpqm.engines.frame import meter
from gpqm.engines.frame.compiled import NONE, compiled, inlined
from gpqm.engines.frame.mac.window import slot_of
from gpqm.engines.frame.packets import take_first
from gpqm.engines.frame.phy import timing
from gpqm.engines.frame.rates import control
from gpqm.engines.frame.rates.table import rate_of
from gpqm.engines.frame.state import ACK, DATA, REQUEST, RTS, WINDOW, Frame, World

_WRAPPING_BYTES = 4 + 26 + 8 + 4  # the delimiter, the MAC header, LLC and the checksum
# By the frame's kind, from REQUEST on.
_CONTROL_BYTES = (
    timing.REQUEST_BYTES,
    timing.RTS_BYTES,
    timing.ACK_BYTES,
    timing.BLOCK_ACK_BYTES,
    timing.CTS_BYTES,
)


@compiled
def build_data_frame(world: World, index: int, most_subframes: int, now_ns: int) -> None:
    """At the rate that was chosen last."""
    frame = _lay_out(world, index, most_subframes, True, now_ns)
    meter.count_sent(world, index, meter.SENT_FRAMES, 1, now_ns)
    meter.count_sent(world, index, meter.SENT_MPDUS, frame.subframes, now_ns)
    meter.count_sent(world, index, meter.MCS_SUM, frame.subframes * frame.mcs, now_ns)


@compiled
def build_rts(world: World, index: int, now_ns: int) -> int:
    """An RTS announces the A-MPDU that could go now. Returns the A-MPDU's number of subframes."""
    link, frame = world.links[index], _lay_out(world, index, WINDOW, False, now_ns)
    subframes, rate = frame.subframes, rate_of(world, link, link.sent_rate)
    data_ns = timing.SIFS_NS + frame.end_ns - now_ns + frame.reserves_ns
    mcs, is_vht = control.choose_for_rts(world, index)
    build_control_frame(world, RTS, index, mcs, now_ns)
    # The RTS is duplicated over the data's width, so ns-3 judges it against that width's noise.
    frame.noise_w, frame.sensitivity_w = rate.noise_w, rate.sensitivity_w
    frame.reserves_ns = timing.SIFS_NS + timing.control_frame_ns(timing.CTS_BYTES, mcs) + data_ns
    if is_vht:
        _start_vht(frame, rate.rts_bits_per_symbol, now_ns)
        lasts_ns = timing.payload_ns(timing.RTS_BYTES, rate.rts_bits_per_symbol, timing.TAIL_BITS)
        world.subframes[link.sender * WINDOW].end_ns = frame.end_ns = frame.payload_ns + lasts_ns
    return subframes


@compiled
def _lay_out(world: World, index: int, most_subframes: int, sends: bool, now_ns: int) -> Frame:
    """Packets to send again come first. It ends at the window, or the most bytes or time."""
    link = world.links[index]
    frame, rate = world.radios[link.sender].frame, rate_of(world, link, link.sent_rate)
    frame.kind, frame.link, frame.addressee, frame.mcs = DATA, index, link.receiver, rate.mcs
    frame.noise_w, frame.sensitivity_w = rate.noise_w, rate.sensitivity_w
    _start_vht(frame, rate.bits_per_symbol, now_ns)
    symbols = (timing.LONGEST_FRAME_NS - timing.DATA_PAYLOAD_NS) // timing.SYMBOL_NS
    fitting_bytes = (symbols * rate.bits_per_symbol - timing.SERVICE_BITS - rate.tail_bits) // 8
    most_bytes = min(fitting_bytes, world.run.most_ampdu_bytes)
    size_bytes = _add_packets(world, index, most_bytes, most_subframes, sends)
    lasts_ns = timing.payload_ns(size_bytes, rate.bits_per_symbol, rate.tail_bits)
    frame.end_ns = frame.payload_ns + lasts_ns
    world.subframes[link.sender * WINDOW + frame.subframes - 1].end_ns = frame.end_ns
    reply_bytes = timing.BLOCK_ACK_BYTES if frame.subframes > 1 else timing.ACK_BYTES
    frame.reserves_ns = timing.SIFS_NS + timing.control_frame_ns(reply_bytes, rate.control_mcs)
    return frame


@inlined
def _start_vht(frame: Frame, bits_per_symbol: int, now_ns: int) -> None:
    frame.start_ns, frame.payload_ns = now_ns, now_ns + timing.DATA_PAYLOAD_NS
    frame.header_end_ns = now_ns + timing.DATA_HEADER_END_NS
    frame.bits_per_ns = bits_per_symbol / timing.SYMBOL_NS


@compiled
def build_control_frame(world: World, kind: int, index: int, mcs: int, now_ns: int) -> None:
    """A request or an RTS from a link's sender, or a reply from its receiver."""
    link, size_bytes = world.links[index], _CONTROL_BYTES[kind - REQUEST]
    sender, addressee = (link.sender, link.receiver) if kind < ACK else (link.receiver, link.sender)
    frame = world.radios[sender].frame
    frame.kind, frame.link, frame.addressee, frame.mcs = kind, index, addressee, mcs
    frame.start_ns, frame.end_ns = now_ns, now_ns + timing.control_frame_ns(size_bytes, mcs)
    frame.sensitivity_w = world.run.control_sensitivity_w
    frame.header_end_ns = frame.payload_ns = now_ns + timing.CONTROL_PAYLOAD_NS
    frame.bits_per_ns = timing.control_bits_per_symbol(mcs) / timing.SYMBOL_NS
    frame.noise_w, frame.subframes, frame.reserves_ns = world.run.control_noise_w, 1, 0
    if kind == REQUEST:
        frame.reserves_ns = timing.SIFS_NS + timing.control_frame_ns(timing.BLOCK_ACK_BYTES, mcs)
    world.subframes[sender * WINDOW].end_ns = frame.end_ns


@inlined
def _add_packets(
    world: World, index: int, most_bytes: int, most_subframes: int, sends: bool
) -> int:
    """Returns the frame's size. Its first packet goes whatever the limit."""
    link = world.links[index]
    frame = world.radios[link.sender].frame
    ns_per_byte = 8 / frame.bits_per_ns
    size_bytes = frame.subframes = 0
    first_new, next_new = link.next_number, link.unsent.head
    end = min(link.oldest_number + WINDOW, first_new + link.unsent.packets)
    for number in range(link.oldest_number, end):
        slot, is_new = slot_of(world, index, number), number >= first_new
        packet = next_new if is_new else slot.unacknowledged
        if packet == NONE:
            continue
        padded_bytes = size_bytes + (-size_bytes & 3)
        grown_bytes = padded_bytes + world.packets[packet].size_bytes + _WRAPPING_BYTES
        if frame.subframes == most_subframes or (frame.subframes and grown_bytes > most_bytes):
            break
        if is_new:
            next_new = world.packets[packet].next
            if sends:
                slot.unacknowledged = take_first(world, link.unsent)
                link.next_number += 1
        slot.is_in_flight |= sends
        size_bytes = grown_bytes
        subframe = world.subframes[link.sender * WINDOW + frame.subframes]
        subframe.number = number
        subframe.end_ns = frame.payload_ns + int(size_bytes * ns_per_byte)
        frame.subframes += 1
    return size_bytes
