"""Every 50 ms Minstrel-HT smooths each rate's share of successes, and ranks the rates anew."""

from gpqm.engines.frame.compiled import compiled, inlined
from gpqm.engines.frame.phy.timing import SIFS_NS, SLOT_NS
from gpqm.engines.frame.rates.table import medium_of, rate_of, record_of
from gpqm.engines.frame.state import Record, World

_PERIOD_NS = 50_000_000
_SAMPLES_PER_WIDTH = 8
_USELESS_PERCENT, _RELIABLE_PERCENT, _CAPPED_PERCENT = 10, 75, 90
_CHAIN_STEP_NS, _MOST_TRIES = 6_000_000, 7
_REPLY_NS = SIFS_NS + 68_000  # a block ack at 6 Mbit/s


@compiled
def rank_rates(world: World, index: int, now_ns: int) -> None:
    link = world.links[index]
    state, rates = link.minstrel, medium_of(world, link).rates
    state.ranking_ns, state.slow_samples = now_ns + _PERIOD_NS, 0
    state.samples_left = _SAMPLES_PER_WIDTH * rates // world.run.mcs_count
    if state.aggregates:  # in whole numbers, so it rises only by steps of four or more
        state.mean_subframes = (state.subframes // state.aggregates + 3 * state.mean_subframes) // 4
        state.subframes = state.aggregates = 0
    state.best = state.second = state.surest = 0
    for rate in range(rates):
        record = record_of(world, index, rate)
        _smooth(record, rate_of(world, link, rate).probe_ns)
        if not record.goodput:
            continue
        if _is_faster(record, record_of(world, index, state.best)):
            state.best, state.second = rate, state.best
        elif _is_faster(record, record_of(world, index, state.second)):
            state.second = rate
        if _is_surer(record, record_of(world, index, state.surest)):
            state.surest = rate
    for rate in (state.best, state.second, state.surest):
        record_of(world, index, rate).tries = _tries(world, index, rate)


@inlined
def _smooth(record: Record, probe_ns: float) -> None:
    if not record.attempts:
        record.untried += 1
        return
    percent = 100 * record.successes // record.attempts
    record.percent = (percent + 3 * record.percent) / 4 if record.has_succeeded else percent
    is_useless = record.percent < _USELESS_PERCENT
    record.goodput = 0.0 if is_useless else min(record.percent, _CAPPED_PERCENT) / probe_ns
    record.has_succeeded |= record.successes > 0
    record.untried = record.attempts = record.successes = 0


@inlined
def _is_faster(one: Record, other: Record) -> bool:
    if one.goodput == other.goodput:
        return one.percent > other.percent
    return one.goodput > other.goodput


@inlined
def _is_surer(one: Record, other: Record) -> bool:
    if one.percent > _RELIABLE_PERCENT:
        return one.goodput > other.goodput
    return one.percent > other.percent


@compiled
def _tries(world: World, index: int, rate: int) -> int:
    """As many as fit in 6 ms with their back-offs, and at least two."""
    if record_of(world, index, rate).percent < 1:
        return 1
    link = world.links[index]
    try_ns = link.minstrel.mean_subframes * rate_of(world, link, rate).probe_ns + _REPLY_NS
    spent_ns, window = 2 * try_ns + (7 + 16) * SLOT_NS, 66
    for tries in range(2, _MOST_TRIES):
        spent_ns += try_ns + window // 2 * SLOT_NS
        if spent_ns >= _CHAIN_STEP_NS:
            return tries
        window = min(2 * (window + 1), 1023)
    return _MOST_TRIES
