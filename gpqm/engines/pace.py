"""How this machine's speed compares with the one that the engines' costs were measured on."""

import random
import statistics
import timeit

# All times are for a processor that takes this long over the sort in `machine_pace`.
_SORT_S = 9.5e-3


def machine_pace() -> float:
    """What this machine multiplies the estimates by, as of now.

    Like ns-3, a sort chases pointers and branches, and it costs the same in every Python version.
    """
    numbers = random.Random(0).sample(range(50_000), 50_000)
    return statistics.median(timeit.repeat(lambda: sorted(numbers), repeat=31, number=1)) / _SORT_S
