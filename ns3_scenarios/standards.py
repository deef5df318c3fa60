"""The Wi-Fi standards at 5 GHz, each with one stream and ns-3's default guard interval."""

from dataclasses import dataclass
from typing import Final, Literal

StandardName = Literal["802.11n", "802.11ac", "802.11ax"]
STANDARD: Final = "802.11ac"


@dataclass(frozen=True)
class Standard:
    """`subcarriers` gives the data subcarriers at each channel width in MHz.

    `header_end_ns` and `preamble_ns` run from a frame's start to the end of its signal fields, and
    to its payload. `window_packets` is the size of a block-ack agreement.
    """

    ns3_name: str
    mcs_count: int
    subcarriers: dict[int, int]
    symbol_ns: int
    header_end_ns: int
    preamble_ns: int
    window_packets: int


STANDARDS: Final[dict[str, Standard]] = {
    "802.11n": Standard("80211n", 8, {20: 52, 40: 108}, 4_000, 28_000, 36_000, 64),
    "802.11ac": Standard(
        "80211ac", 10, {20: 52, 40: 108, 80: 234, 160: 468}, 4_000, 28_000, 36_000, 64
    ),
    "802.11ax": Standard(
        "80211ax", 12, {20: 234, 40: 468, 80: 980, 160: 1960}, 16_000, 32_000, 44_000, 256
    ),
}
MOST_MCS: Final = 12


def mcs_count(standard: str, width_mhz: int) -> int:
    """Return how many MCSs one stream has. 802.11ac has no MCS 9 at 20 MHz."""
    return STANDARDS[standard].mcs_count - ((standard, width_mhz) == ("802.11ac", 20))
