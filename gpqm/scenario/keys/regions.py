"""What each region's rules allow a drone in the 5 GHz band. docs/radios.md gives the sources."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from ns3_scenarios.defaults import CHANNELS
from ns3_scenarios.edca import BEST_EFFORT, STANDARD_EDCA, Edca

Region = Literal["none", "eu", "us"]
NAMES = {"eu": "the EU", "us": "the US"}
# Regulation (EU) 2019/947 sets the first for the open category, and 14 CFR 107.51 the second.
HEIGHT_LIMITS_M = {"eu": 120.0, "us": 121.92, "none": math.inf}
_SUBCHANNEL_MHZ = 20
_LONGEST_TXOPS_MS = (2, 4, 6, 6)  # ETSI EN 301 893 gives these, by access category.


@dataclass(frozen=True)
class _Band:
    low_mhz: int
    high_mhz: int
    max_power_dbm: float
    needs_radar_detection: bool = False
    keeps_standard_windows: bool = False


_BANDS = {
    # The EU's other two bands are for indoor use, or closed to drones.
    "eu": (_Band(5170, 5250, 23, keeps_standard_windows=True), _Band(5725, 5875, 13.97)),
    "us": (
        # 47 CFR 15.407(a)(1)(i) holds an outdoor access point to this above 30 degrees of
        # elevation, where a drone's antenna radiates too.
        _Band(5150, 5250, 21),
        _Band(5250, 5350, 24, needs_radar_detection=True),
        _Band(5470, 5730, 24, needs_radar_detection=True),
        _Band(5730, 5850, 30),
    ),
}


def edges_mhz(channel: int, width_mhz: int) -> tuple[int, int]:
    centre_mhz = 5000 + 5 * channel
    return centre_mhz - width_mhz // 2, centre_mhz + width_mhz // 2


def overlap(one: tuple[int, int], other: tuple[int, int]) -> bool:
    """Each is a channel and its width."""
    (low_mhz, high_mhz), (other_low_mhz, other_high_mhz) = edges_mhz(*one), edges_mhz(*other)
    return low_mhz < other_high_mhz and other_low_mhz < high_mhz


def legal_channels(region: str, width_mhz: int, antenna_dbi: float = 0) -> dict[int, float]:
    """Each with its highest power. Those free of radars come first, and then the most powerful.

    The rules limit what is radiated, so an antenna's gain comes off.
    """
    if region == "none":
        return dict.fromkeys(CHANNELS[width_mhz], math.inf)
    ranked = []
    for channel in CHANNELS[width_mhz]:
        bands = [
            band
            for low_mhz in range(*edges_mhz(channel, width_mhz), _SUBCHANNEL_MHZ)
            for band in _BANDS[region]
            if band.low_mhz <= low_mhz <= band.high_mhz - _SUBCHANNEL_MHZ
        ]
        if len(bands) * _SUBCHANNEL_MHZ == width_mhz:
            has_radars = any(band.needs_radar_detection for band in bands)
            ranked.append((has_radars, -min(band.max_power_dbm for band in bands), channel))
    return {channel: -less_dbm - max(antenna_dbi, 0) for _, less_dbm, channel in sorted(ranked)}


def widest_mhz(region: str) -> int:
    return max(width_mhz for width_mhz in CHANNELS if legal_channels(region, width_mhz))


def allows_window(region: str, channels: Iterable[int], cw_min: int, cw_max: int) -> bool:
    """Whether a client may use these windows for best effort."""
    edca = replace(STANDARD_EDCA[BEST_EFFORT], cw_min=cw_min, cw_max=cw_max)
    return allows_access(region, channels, BEST_EFFORT, edca)


def allows_access(region: str, channels: Iterable[int], category: int, edca: Edca) -> bool:
    """Whether a client may use these EDCA parameters for an access category.

    In some bands, Linux keeps a client to at least the standard's windows and AIFSN, and limits
    its TXOP.
    """
    has_rule = any(
        band.keeps_standard_windows and band.low_mhz <= edges_mhz(channel, 0)[0] <= band.high_mhz
        for channel in channels
        for band in _BANDS.get(region, ())
    )
    usual = STANDARD_EDCA[category]
    is_polite = (
        edca.cw_min >= usual.cw_min and edca.cw_max >= usual.cw_max and edca.aifsn >= usual.aifsn
    )
    return not has_rule or (is_polite and edca.txop_us // 1000 <= _LONGEST_TXOPS_MS[category])
