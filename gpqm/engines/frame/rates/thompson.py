"""Thompson sampling, as in ns-3: each frame takes the rate that a draw from its record favours.

A rate's chance of success has the distribution Beta(1 + delivered, 1 + lost), where both counts
fade with a time constant of one second. It tries narrower widths too.
"""

import math

from gpqm.engines.frame.compiled import NONE, compiled, inlined
from gpqm.engines.frame.draws import gamma
from gpqm.engines.frame.rates.table import medium_of, rate_of, record_of
from gpqm.engines.frame.state import SECOND_NS, Record, World


@compiled
def choose(world: World, index: int) -> int:
    """A choice holds until the next outcome."""
    link, generator = world.links[index], world.run.generator
    if link.rate != NONE:
        return link.rate
    most_bits = 0.0
    for rate in range(medium_of(world, link).rates - 1, -1, -1):
        own, record = rate_of(world, link, rate), record_of(world, index, rate)
        if own.exists and own.bits_per_symbol > most_bits:  # or no draw could make it win
            _fade(record, link.outcome_ns)
            success = gamma(generator, 1 + int(record.delivered))
            failure = gamma(generator, 1 + int(record.lost))
            bits = own.bits_per_symbol * success / (success + failure)
            if bits > most_bits:
                link.rate, most_bits = rate, bits
    return link.rate


@compiled
def note_outcome(world: World, index: int, delivered: int, lost: int, now_ns: int) -> None:
    link = world.links[index]
    record = record_of(world, index, link.sent_rate)
    _fade(record, now_ns)
    record.delivered += delivered
    record.lost += lost
    link.rate, link.outcome_ns = NONE, now_ns


@inlined
def _fade(record: Record, now_ns: int) -> None:
    kept = math.exp((record.faded_ns - now_ns) / SECOND_NS)
    record.delivered *= kept
    record.lost *= kept
    record.faded_ns = now_ns
