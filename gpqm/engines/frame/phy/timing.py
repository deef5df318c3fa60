"""The times at 5 GHz that all standards share, and how long a frame lasts."""

from gpqm.engines.frame.compiled import inlined

SLOT_NS, SIFS_NS = 9_000, 16_000
PIFS_NS = SIFS_NS + SLOT_NS
SYMBOL_NS = 4_000  # of a header, and of a control frame
SENSING_NS = 4_000  # until a radio knows that a preamble has begun
TRAINING_NS = 16_000  # before the header
CONTROL_PAYLOAD_NS = 20_000  # Control frames are plain 802.11a, on 20 MHz.
LONGEST_FRAME_NS = 5_484_000
SERVICE_BITS, TAIL_BITS = 16, 6
REQUEST_BYTES, ACK_BYTES, DELIMITER_BYTES = 24, 14, 4
BLOCK_ACK_HEADER_BYTES = 24  # A bit for each packet of the window follows.
RTS_BYTES, CTS_BYTES, CF_END_BYTES = 20, 14, 20
# After a frame that it could not decode, a radio leaves room for the slowest acknowledgement.
EIFS_EXTRA_NS = SIFS_NS + 44_000
REPLY_TIMEOUT_NS = SIFS_NS + SLOT_NS + CONTROL_PAYLOAD_NS
_CONTROL_BITS_PER_SYMBOL = (24, 48, 72, 96)  # by the MCS of the same modulation and code


@inlined
def control_bits_per_symbol(mcs: int) -> int:
    return _CONTROL_BITS_PER_SYMBOL[mcs]


@inlined
def payload_ns(size_bytes: int, bits_per_symbol: int, tail_bits: int, symbol_ns: int) -> int:
    """Whole symbols."""
    bits = SERVICE_BITS + 8 * size_bytes + tail_bits
    return symbol_ns * int((bits + bits_per_symbol - 1) / bits_per_symbol)


@inlined
def control_frame_ns(size_bytes: int, mcs: int) -> int:
    return CONTROL_PAYLOAD_NS + payload_ns(
        size_bytes, control_bits_per_symbol(mcs), TAIL_BITS, SYMBOL_NS
    )
