"""Fast random numbers, by the SplitMix64 generator of Steele, Lea and Flood."""

import math

import numpy as np

from gpqm.engines.frame.compiled import inlined

_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST_FACTOR, _SECOND_FACTOR = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


class Generator:
    state: np.uint64


@inlined
def random_bits(generator: Generator, count: int) -> int:
    """A whole number below 2^count, for a count under 64."""
    generator.state += _STEP
    bits = generator.state
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_FACTOR
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_FACTOR
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(64 - count))  # type: ignore[return-value]


@inlined
def uniform(generator: Generator) -> float:
    """Strictly between 0 and 1."""
    return (random_bits(generator, 52) + 0.5) * 2.0**-52


@inlined
def exponential(generator: Generator) -> float:
    """An exponential draw with a mean of 1."""
    return -math.log(uniform(generator))


@inlined
def start_substream(generator: Generator, key: np.uint64, number: int) -> None:
    """From here, its draws depend on these two alone."""
    generator.state = key + np.uint64(number)
    generator.state = np.uint64(random_bits(generator, 63))


@inlined
def gamma(generator: Generator, shape: int) -> float:
    """A gamma draw with a scale of 1, by Marsaglia and Tsang's method."""
    if shape == 1:
        return exponential(generator)
    mode = shape - 1 / 3
    while True:
        normal = math.sqrt(2 * exponential(generator)) * math.cos(math.tau * uniform(generator))
        cube = (1 + normal / math.sqrt(9 * mode)) ** 3
        if cube > 0 and -exponential(generator) < normal**2 / 2 + mode * (
            1 - cube + math.log(cube)
        ):
            return mode * cube
