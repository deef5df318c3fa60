"""The random streams of ns-3, by L'Ecuyer's MRG32k3a, so that both engines draw the same bursts.

The generator is two recurrences of order 3. Stream s of run r starts 2^127 s + 2^76 r steps after
the seed, and the steps are taken at once as a power of each recurrence's matrix.
"""

import functools

import numpy as np

from gpqm.engines.frame.compiled import compiled

_MODULUS_1, _MODULUS_2 = 2**32 - 209, 2**32 - 22853
_A12, _A13, _A21, _A23 = 1403580, -810728, 527612, -1370589
_LAST_ROWS = {_MODULUS_1: (_A13, _A12, 0), _MODULUS_2: (_A23, 0, _A21)}
_ASSIGNED_STREAMS = 2**63  # those below are handed out automatically


class Ns3Stream:
    """The last three values of each recurrence, oldest first."""

    x0: int
    x1: int
    x2: int
    y0: int
    y1: int
    y2: int


def stream_start(seed: int, run: int, stream: int) -> tuple[int, ...]:
    steps = ((_ASSIGNED_STREAMS + stream) << 127) + (run << 76)
    start: list[int] = []
    for modulus in _LAST_ROWS:
        values = np.full(3, seed, dtype=object)
        for bit in range(steps.bit_length()):
            if steps >> bit & 1:
                values = _doublings(modulus)[bit] @ values % modulus
        start += values.tolist()
    return tuple(start)


@compiled
def next_uniform(stream: Ns3Stream) -> float:
    x = (_A12 * stream.x1 + _A13 * stream.x0) % _MODULUS_1
    y = (_A21 * stream.y2 + _A23 * stream.y0) % _MODULUS_2
    stream.x0, stream.x1, stream.x2 = stream.x1, stream.x2, x
    stream.y0, stream.y1, stream.y2 = stream.y1, stream.y2, y
    return (x - y if x > y else x - y + _MODULUS_1) / (_MODULUS_1 + 1)


@functools.cache
def _doublings(modulus: int) -> list[np.ndarray]:
    """The matrices of 1, 2, 4, ... steps, in Python's unbounded integers."""
    powers = [np.array([(0, 1, 0), (0, 0, 1), _LAST_ROWS[modulus]], dtype=object)]
    while len(powers) < 192:
        powers.append(powers[-1] @ powers[-1] % modulus)
    return powers
