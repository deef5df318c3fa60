"""One link under fading: how long a packet takes on the air, and how often it gets through.

IdealWifiManager picks the MCS from the SNR of the frame before. Fading is drawn anew for each
frame, so the choice and the outcome are independent draws around the same mean SNR. Every other
rate control holds one MCS, and at best that with the most goodput.
"""

import functools
from dataclasses import dataclass

import numpy as np

from gpqm.arrays import Floats
from gpqm.models import propagation
from gpqm.models.fading import fade_cdf

PREAMBLE_S = 40e-6
SUBFRAME_OVERHEAD_BYTES = 72  # UDP, IP, LLC, MAC header, checksum, delimiter and padding
_MAX_AMPDU_PACKETS = 64
MAX_FRAME_S = 5.484e-3
_SNR_GRID_DB = np.arange(-30, 80, 0.125)


@dataclass(frozen=True)
class Link:
    """Means over the fading, in arrays of the SNR's shape."""

    packet_s: Floats
    success: Floats
    most_packets: Floats


@dataclass(frozen=True)
class LinkModel:
    thresholds_db: tuple[float, ...]
    rates_mbps: tuple[float, ...]
    k_db: float | None
    packet_bytes: int
    slack_db: float
    most_ampdu_bytes: int
    holds_its_rate: bool

    def at(self, snr_db: Floats) -> Link:
        place = (np.clip(snr_db, -30, 79) - _SNR_GRID_DB[0]) / (_SNR_GRID_DB[1] - _SNR_GRID_DB[0])
        below = place.astype(np.intp)
        share = place - below
        return Link(*(c[below] + share * (c[below + 1] - c[below]) for c in _curves(self)))


@functools.lru_cache(maxsize=64)
def _curves(model: LinkModel) -> tuple[Floats, Floats, Floats]:
    def reaches(snr_db: Floats) -> Floats:
        """The chance of each of these SNRs or more, for each mean on the grid."""
        return 1 - np.interp(snr_db - _SNR_GRID_DB[:, None], *fade_cdf(model.k_db), 0, 1)

    thresholds_db = np.array(model.thresholds_db)
    audible_db = propagation.PREAMBLE_DBM - propagation.NOISE_DBM
    survives = reaches(np.maximum(thresholds_db - model.slack_db, audible_db))
    if model.holds_its_rate:
        # Squared, since a lost frame also costs a request and a doubled back-off.
        best = (survives**2 * model.rates_mbps).argmax(axis=1)
        picked = np.eye(len(thresholds_db))[best]
    else:
        picked = -np.diff(reaches(thresholds_db[1:]), prepend=1, append=0)
    subframe_bytes = model.packet_bytes + SUBFRAME_OVERHEAD_BYTES
    packet_s = 8e-6 * subframe_bytes / np.array(model.rates_mbps)
    most = np.clip(model.most_ampdu_bytes // subframe_bytes, 1, _MAX_AMPDU_PACKETS)
    packets = np.minimum((MAX_FRAME_S - PREAMBLE_S) // packet_s, most)
    return (
        picked @ (packets * packet_s) / (picked @ packets),
        np.maximum((picked * survives).sum(axis=1), 1e-6),
        picked @ packets,
    )
