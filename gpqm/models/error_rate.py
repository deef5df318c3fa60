"""How likely a bit is to be lost at an SNR, by ns-3's two error models.

Each gives a hazard per bit h: a stretch of n bits arrives whole with probability exp(-h n).
"""

import functools
import json
import math
from pathlib import Path
from typing import Literal

import numpy as np

from gpqm.arrays import Floats

ErrorModel = Literal["nist", "table"]
# The table model has one curve for stretches shorter than this, and one for longer ones.
SHORT_BITS = 8 * 400
TABLE_FILE = Path(__file__).with_name("packet_error_rates.json")
TABLE_SNR_DB = np.arange(-4, 40, 0.5)
_TABLE_BYTES = {True: 32, False: 1458}
_TABLE_LEAST_ERROR = 1e-5  # the table model rounds anything smaller to 0
_TABULATED_MCSS = 10  # Beyond these, the table model falls back on ns-3's YANS model.
_CERTAIN_LOSS = 50.0
_CONSTELLATIONS = (2, 4, 4, 16, 16, 64, 64, 64, 256, 256, 1024, 1024)
_CODE_NUMERATORS = (1, 1, 3, 1, 3, 2, 3, 5, 3, 5, 3, 5)  # of the rates 1/2, 2/3, 3/4, 5/6
# The distance spectra of 802.11's convolutional code: the bit errors at each Hamming distance.
_SPECTRA = {
    1: (range(10, 28, 2), (36, 211, 1404, 11633, 77433, 502690, 3322763, 21292910, 134365911)),
    2: (range(6, 16), (3, 70, 285, 1276, 6160, 27128, 117019, 498860, 2103891, 8784123)),
    3: (
        range(5, 15),
        (42, 201, 1492, 10469, 62935, 379644, 2253373, 13073811, 75152755, 428005675),
    ),
    5: (
        range(4, 14),
        (92, 528, 8694, 79453, 792114, 7375573, 67884974, 610875423, 5427275376, 47664215639),
    ),
}


def hazard_per_bit(model: ErrorModel, mcs: int, snr: Floats, short: bool) -> Floats:
    """`snr` is a ratio of powers, and `short` says that the stretch is under SHORT_BITS."""
    if model == "nist":
        return _hazard(_nist_bit_error_rate(mcs, snr))
    packet_bytes = _TABLE_BYTES[short]
    errors = np.interp(10 * np.log10(snr), TABLE_SNR_DB, _table()[str(packet_bytes)][mcs])
    return _hazard(errors) / (8 * packet_bytes)


def least_snr(model: ErrorModel, mcs: int, bit_error_rate: float) -> float:
    """Where IdealWifiManager starts to use an MCS: the SNR at which one bit is safe enough."""
    # Asked about one bit, the table model answers for a whole byte.
    is_tabulated = model == "table" and mcs < _TABULATED_MCSS
    bits, most = (
        (1, bit_error_rate) if not is_tabulated else (8, max(bit_error_rate, _TABLE_LEAST_ERROR))
    )
    low, high = 0.1, 1e5
    for _ in range(5):
        snr = np.geomspace(low, high, 17)
        safe = -np.expm1(-bits * hazard_per_bit(model, mcs, snr, short=True)) <= most
        first = max(int(safe.argmax()), 1)
        low, high = snr[first - 1], snr[first]
    return float(high)


def _nist_bit_error_rate(mcs: int, snr: Floats) -> Floats:
    """The Chernoff bound after decoding: sum of c_d D^d / 2b, where D^2 = 4 p (1 - p)."""
    points, numerator = _CONSTELLATIONS[mcs], _CODE_NUMERATORS[mcs]
    if points == 2:
        uncoded = _erfc(np.sqrt(snr)) / 2
    else:
        side = math.isqrt(points)
        uncoded = _erfc(np.sqrt(1.5 * snr / (points - 1))) * (side - 1) / (side * math.log2(side))
    spread = np.sqrt(4 * uncoded * (1 - uncoded))
    bound = sum(
        count * spread**distance for distance, count in zip(*_SPECTRA[numerator], strict=True)
    )
    return np.asarray(np.minimum(bound / (2 * numerator), 1))


def _erfc(values: Floats) -> Floats:
    return np.array([math.erfc(value) for value in values.tolist()])


def _hazard(error_rate: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(np.minimum(-np.log1p(-error_rate), _CERTAIN_LOSS))


@functools.cache
def _table() -> dict[str, list[list[float]]]:
    """scripts/sample_error_table.py writes it."""
    return dict(json.loads(TABLE_FILE.read_bytes()))
