"""ns-3's Minstrel-HT, from one frame to the next. It is not that of today's Linux.

It sends at the best rate of its table, and now and then samples another. After a frame that is
lost whole, it steps down a chain of three rates, and at the chain's end it drops the packets.
"""

from gpqm.engines.frame.compiled import NONE, compiled, inlined
from gpqm.engines.frame.rates.minstrel_table import rank_rates
from gpqm.engines.frame.rates.table import medium_of, rate_of, record_of
from gpqm.engines.frame.state import Link, World

SHUFFLES = 10  # Each link samples in an order that is so many shuffles of the MCSs.
_FIRST_SAMPLES = 4
_SURE_PERCENT = 95
_SLOW_SAMPLES, _STALE_AFTER_RANKINGS = 2, 20


@compiled
def choose(world: World, index: int, now_ns: int) -> int:
    link = world.links[index]
    if link.rate == NONE:
        for rate in range(medium_of(world, link).rates):
            record_of(world, index, rate).tries = int(rate_of(world, link, rate).exists)
        link.minstrel.samples_due, link.minstrel.mean_subframes = _FIRST_SAMPLES, 1
        rank_rates(world, index, now_ns)
        link.rate = 0
    return link.rate


@compiled
def note_no_reply(world: World, index: int) -> None:
    link = world.links[index]
    if link.rate != NONE and not is_at_chains_end(world, index):
        record_of(world, index, link.rate).attempts += 1
        _step_down(world, index)


@compiled
def note_outcome(
    world: World, index: int, delivered: int, lost: int, is_aggregate: bool, now_ns: int
) -> None:
    """The outcome is booked on the next rate, which after a timeout is not the one that failed."""
    link = world.links[index]
    state, record = link.minstrel, record_of(world, index, link.rate)
    if is_aggregate:
        state.aggregates += 1
        state.subframes += delivered + lost
    record.successes += delivered
    record.attempts += delivered + lost
    _plan_a_sample(link)
    if delivered or is_at_chains_end(world, index):
        _choose_anew(world, index, now_ns)
    else:
        _step_down(world, index)


@compiled
def note_drop(world: World, index: int, now_ns: int) -> None:
    _plan_a_sample(world.links[index])
    _choose_anew(world, index, now_ns)


@inlined
def is_at_chains_end(world: World, index: int) -> bool:
    state = world.links[index].minstrel
    return state.retries >= _before_the_surest(world, index) + _tries(world, index, state.surest)


@inlined
def _tries(world: World, index: int, rate: int) -> int:
    return record_of(world, index, rate).tries


@inlined
def _before_the_surest(world: World, index: int) -> int:
    """The chain's tries at its first two rates."""
    state = world.links[index].minstrel
    if state.is_sampling:  # ns-3 looks the second best MCS up at the best rate's width
        at_best_width = (
            state.best - state.best % world.run.mcs_count + state.second % world.run.mcs_count
        )
        return 1 + _tries(world, index, at_best_width)
    return _tries(world, index, state.best) + _tries(world, index, state.second)


@inlined
def _step_down(world: World, index: int) -> None:
    link = world.links[index]
    state = link.minstrel
    state.retries += 1
    if not state.is_sampling and state.retries < _tries(world, index, state.best):
        link.rate = state.best
    else:
        is_early = state.retries < _before_the_surest(world, index)
        link.rate = state.second if is_early else state.surest


@inlined
def _plan_a_sample(link: Link) -> None:
    state = link.minstrel
    if not state.sample_wait and not state.samples_due and state.samples_left:
        state.sample_wait, state.samples_due = 16 + 2 * state.mean_subframes, 1
        state.samples_left -= 1


@compiled
def _choose_anew(world: World, index: int, now_ns: int) -> None:
    link = world.links[index]
    state = link.minstrel
    state.is_sampling, state.retries = False, 0
    if now_ns >= state.ranking_ns:
        rank_rates(world, index, now_ns)
    link.rate = state.best
    if state.sample_wait:
        state.sample_wait -= 1
    elif state.samples_due:
        rate = _next_sample(world, index)
        if _is_worth_sampling(world, index, rate):
            link.rate, state.is_sampling = rate, True
            state.samples_due -= 1


@inlined
def _next_sample(world: World, index: int) -> int:
    """The widths take turns, and each goes through the same order of MCSs."""
    link = world.links[index]
    turn, width = divmod(
        link.minstrel.sample_turn, medium_of(world, link).rates // world.run.mcs_count
    )
    link.minstrel.sample_turn += 1
    return int(
        width * world.run.mcs_count
        + world.sample_orders[index, (turn + 1) % (SHUFFLES * world.run.mcs_count)]
    )


@inlined
def _is_worth_sampling(world: World, index: int, rate: int) -> bool:
    link, record = world.links[index], record_of(world, index, rate)
    state, own = link.minstrel, rate_of(world, link, rate)
    is_in_chain = rate == state.best or rate == state.second or rate == state.surest
    if not own.exists or is_in_chain or record.percent > _SURE_PERCENT:
        return False
    if own.probe_ns < rate_of(world, link, state.second).probe_ns:
        return True
    state.slow_samples += 1
    return record.untried >= _STALE_AFTER_RANKINGS and state.slow_samples <= _SLOW_SAMPLES
