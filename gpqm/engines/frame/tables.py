"""The models, tabulated once so that the loop only looks them up."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpqm.engines.frame.compiled import new_table
from gpqm.engines.frame.phy.decoding import SNR_BITS, SNR_LEAST_OCTAVE, SNR_OCTAVES
from gpqm.engines.frame.phy.link import FADE_BITS
from gpqm.engines.frame.phy.timing import SERVICE_BITS, TAIL_BITS
from gpqm.engines.frame.sources.poisson import GAP_BITS, GAP_LEAST_OCTAVE
from gpqm.engines.frame.state import Rate
from gpqm.engines.frame.steps import step_middles
from gpqm.models.error_rate import ErrorModel, hazard_per_bit, least_snr
from gpqm.models.fading import fade_cdf
from gpqm.models.mcs import rates_mbps
from gpqm.models.propagation import THERMAL_W_PER_MHZ, frequency_hz
from ns3_scenarios.standards import MOST_MCS, STANDARDS, mcs_count

CONTROL_WIDTH_MHZ = 20
_LIGHT_M_S = 299_792_458  # as in ns-3's path loss; the planner's formulas round it to 3e8
_SENSITIVITY_W_PER_MHZ = 1e-3 * 10 ** (-101 / 10) / 20
_ENCODER_MBPS = 540
_MINSTREL_PROBE_BYTES = 1200
# Replies use the fastest of 6, 12 and 24 Mbit/s that is no faster than the data's modulation.
_CONTROL_MCS = (0, 1, 1, 3, 3, 3, 3, 3, 3, 3, 3, 3)


def gain_at_1_m(channel: int) -> float:
    return (_LIGHT_M_S / frequency_hz(channel) / (4 * math.pi)) ** 2


def noise_w(width_mhz: int, noise_figure_db: float) -> float:
    return THERMAL_W_PER_MHZ * width_mhz * 10 ** (noise_figure_db / 10)


def sensitivity_w(width_mhz: int) -> float:
    """A weaker signal does not even interfere."""
    return _SENSITIVITY_W_PER_MHZ * width_mhz


@functools.cache
def rates(
    standard: str, width_mhz: int, model: ErrorModel, bit_error_rate: float, noise_figure_db: float
) -> Any:
    """Return a medium's rates, in the order that `rates/table.py` gives."""
    phy = STANDARDS[standard]
    widths_mhz, every = (
        [each for each in phy.subcarriers if each <= width_mhz],
        range(phy.mcs_count),
    )
    table = new_table(Rate, len(widths_mhz) * phy.mcs_count)
    least = [least_snr(model, mcs, bit_error_rate) for mcs in every]
    for own, mhz in zip(table.reshape(-1, phy.mcs_count), widths_mhz, strict=True):
        mbps, own["mcs"], own["control_mcs"] = (
            rates_mbps(standard, mhz),
            every,
            _CONTROL_MCS[: phy.mcs_count],
        )
        own["exists"] = own["mcs"] < mcs_count(standard, mhz)
        own["least_snr"] = np.where(own["exists"], least, np.inf)
        own["noise_w"], own["sensitivity_w"] = noise_w(mhz, noise_figure_db), sensitivity_w(mhz)
        own["bits_per_symbol"] = np.round(mbps * phy.symbol_ns / 1e3)
        own["rts_bits_per_symbol"] = own["bits_per_symbol"][0]
        own["tail_bits"] = TAIL_BITS * (
            np.ceil(mbps / _ENCODER_MBPS) if standard == "802.11ac" else 1
        )
        probe_bits = SERVICE_BITS + 8 * _MINSTREL_PROBE_BYTES + own["tail_bits"]
        own["probe_ns"] = phy.preamble_ns + 1e3 * probe_bits / mbps
    return table


@functools.cache
def hazards(model: ErrorModel) -> NDArray[np.float32]:
    snr = step_middles(SNR_BITS, SNR_LEAST_OCTAVE, SNR_OCTAVES)
    table = np.array(
        [
            [hazard_per_bit(model, mcs, snr, short) for mcs in range(MOST_MCS)]
            for short in (True, False)
        ]
    )
    return np.where(table < 1e-20, 0, table).astype(np.float32)  # tinier numbers are slow


@functools.cache
def fades(k_db: float | None) -> NDArray[np.float32]:
    if k_db is None:
        return np.ones(1 << FADE_BITS, np.float32)
    gains_db, below = fade_cdf(k_db)
    shares = (np.arange(1 << FADE_BITS) + 0.5) / (1 << FADE_BITS)
    return np.asarray(10 ** (np.interp(shares, below, gains_db) / 10), np.float32)


@functools.cache
def gaps() -> NDArray[np.float32]:
    return np.asarray(
        -np.log(step_middles(GAP_BITS, GAP_LEAST_OCTAVE, -GAP_LEAST_OCTAVE)), np.float32
    )
