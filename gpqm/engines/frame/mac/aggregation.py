"""Fill in a radio's next frame: an A-MPDU of a link's oldest packets, or a control frame."""

from gpqm.engines.frame import meter
from gpqm.engines.frame.compiled import NONE, compiled, inlined
from gpqm.engines.frame.mac.window import slot_of
from gpqm.engines.frame.packets import take_first
from gpqm.engines.frame.phy import timing
from gpqm.engines.frame.phy.link import choose_mcs, rate_of
from gpqm.engines.frame.state import DATA, REQUEST, WINDOW, World

_WRAPPING_BYTES = 4 + 26 + 8 + 4  # the delimiter, the MAC header, LLC and the checksum


@compiled
def build_data_frame(world: World, index: int, now_ns: int) -> None:
    """Packets to send again come first. It ends at the window, or the most bytes or time."""
    link = world.links[index]
    radio = world.radios[link.sender]
    frame = radio.frame
    frame.kind, frame.link, frame.addressee = DATA, index, link.receiver
    frame.mcs = choose_mcs(world, radio, link.reported_snr)
    rate = rate_of(world, radio, frame.mcs)
    frame.start_ns, frame.payload_ns = now_ns, now_ns + timing.DATA_PAYLOAD_NS
    frame.header_end_ns = now_ns + timing.DATA_HEADER_END_NS
    frame.bits_per_ns = rate.bits_per_symbol / timing.SYMBOL_NS
    frame.noise_w = world.media[radio.medium].data_noise_w
    symbols = (timing.LONGEST_FRAME_NS - timing.DATA_PAYLOAD_NS) // timing.SYMBOL_NS
    fitting_bytes = (symbols * rate.bits_per_symbol - timing.SERVICE_BITS - rate.tail_bits) // 8
    size_bytes = _add_packets(world, index, min(fitting_bytes, world.run.most_ampdu_bytes))
    lasts_ns = timing.payload_ns(size_bytes, rate.bits_per_symbol, rate.tail_bits)
    frame.end_ns = frame.payload_ns + lasts_ns
    world.subframes[link.sender * WINDOW + frame.subframes - 1].end_ns = frame.end_ns
    reply_bytes = timing.BLOCK_ACK_BYTES if frame.subframes > 1 else timing.ACK_BYTES
    frame.reserves_ns = timing.SIFS_NS + timing.control_frame_ns(reply_bytes, rate.control_mcs)
    _count(world, index, meter.SENT_FRAMES, 1, now_ns)
    _count(world, index, meter.SENT_MPDUS, frame.subframes, now_ns)
    _count(world, index, meter.MCS_SUM, frame.subframes * frame.mcs, now_ns)


@inlined
def _count(world: World, link: int, counter: int, amount: int, now_ns: int) -> None:
    meter.count_on_link(world, link, counter, amount, now_ns)
    if world.links[link].metered_flow != NONE:
        meter.count(world, world.links[link].metered_flow, counter, amount, now_ns)


@compiled
def build_control_frame(
    world: World, kind: int, index: int, mcs: int, size_bytes: int, now_ns: int
) -> None:
    """A request from a link's sender, or a reply from its receiver."""
    link = world.links[index]
    sender, addressee = (
        (link.sender, link.receiver) if kind == REQUEST else (link.receiver, link.sender)
    )
    frame = world.radios[sender].frame
    frame.kind, frame.link, frame.addressee, frame.mcs = kind, index, addressee, mcs
    frame.start_ns, frame.end_ns = now_ns, now_ns + timing.control_frame_ns(size_bytes, mcs)
    frame.header_end_ns = frame.payload_ns = now_ns + timing.CONTROL_PAYLOAD_NS
    frame.bits_per_ns = timing.control_bits_per_symbol(mcs) / timing.SYMBOL_NS
    frame.noise_w, frame.subframes, frame.reserves_ns = world.run.control_noise_w, 1, 0
    if kind == REQUEST:
        frame.reserves_ns = timing.SIFS_NS + timing.control_frame_ns(timing.BLOCK_ACK_BYTES, mcs)
    world.subframes[sender * WINDOW].end_ns = frame.end_ns


@compiled
def _add_packets(world: World, index: int, most_bytes: int) -> int:
    """Returns the frame's size. Its first packet goes whatever the limit."""
    link = world.links[index]
    frame = world.radios[link.sender].frame
    ns_per_byte = 8 / frame.bits_per_ns
    size_bytes = frame.subframes = 0
    for number in range(link.oldest_number, link.oldest_number + WINDOW):
        slot, is_new = slot_of(world, index, number), number == link.next_number
        if is_new and not link.unsent.packets:
            break
        packet = link.unsent.head if is_new else slot.unacknowledged
        if packet == NONE:
            continue
        padded_bytes = size_bytes + (-size_bytes & 3)
        grown_bytes = padded_bytes + world.packets[packet].size_bytes + _WRAPPING_BYTES
        if frame.subframes and grown_bytes > most_bytes:
            break
        if is_new:
            slot.unacknowledged = take_first(world, link.unsent)
            link.next_number += 1
        slot.is_in_flight, size_bytes = True, grown_bytes
        subframe = world.subframes[link.sender * WINDOW + frame.subframes]
        subframe.number = number
        subframe.end_ns = frame.payload_ns + int(size_bytes * ns_per_byte)
        frame.subframes += 1
    return size_bytes
