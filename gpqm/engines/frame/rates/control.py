"""All that the MAC knows of rate control. A new kind is named in each function that it needs."""

from gpqm.engines.frame.compiled import inlined
from gpqm.engines.frame.rates import ideal, minstrel, planned, thompson
from gpqm.engines.frame.rates.table import rate_of
from gpqm.engines.frame.state import IDEAL, MINSTREL, THOMPSON, Link, World


@inlined
def choose(world: World, index: int, now_ns: int) -> int:
    """A link's next rate, as its place among its medium's."""
    link, kind = world.links[index], world.run.rate_control
    if kind == IDEAL:
        link.sent_rate = ideal.choose(world, link)
    elif kind == MINSTREL:
        link.sent_rate = minstrel.choose(world, index, now_ns)
    elif kind == THOMPSON:
        link.sent_rate = thompson.choose(world, index)
    else:
        link.sent_rate = planned.choose(world, index)
    return link.sent_rate


@inlined
def narrow(world: World, link: Link, widest_rate: int) -> int:
    """Keep the chosen rate within the width of `widest_rate`, and return the rate to send at."""
    if link.sent_rate >= widest_rate + world.run.mcs_count:
        if world.run.rate_control == IDEAL:
            link.sent_rate = ideal.choose_at_width(world, link, widest_rate)
        else:
            rate = widest_rate + link.sent_rate % world.run.mcs_count
            link.sent_rate = rate if rate_of(world, link, rate).exists else rate - 1
    return link.sent_rate


@inlined
def choose_for_rts(world: World, index: int) -> tuple[int, bool]:
    """Return an RTS's MCS, and whether it has a data frame's preamble. Call it after `choose`."""
    link, kind = world.links[index], world.run.rate_control
    if kind == IDEAL:
        return ideal.choose_for_rts(world, link), False
    if kind == THOMPSON:
        return 0, True
    return rate_of(world, link, link.sent_rate).control_mcs, False


@inlined
def note_snr(world: World, index: int, snr: float, noise_w: float) -> None:
    """Take in a reply. In ns-3, unlike in 802.11, it carries the SNR of the answered frame."""
    ideal.note_snr(world, world.links[index], snr, noise_w)


@inlined
def note_outcome(
    world: World, index: int, delivered: int, lost: int, is_aggregate: bool, now_ns: int
) -> None:
    """What a reply says of the packets in flight, or that an aggregate got none."""
    if world.run.rate_control == MINSTREL:
        minstrel.note_outcome(world, index, delivered, lost, is_aggregate, now_ns)
    elif world.run.rate_control == THOMPSON:
        thompson.note_outcome(world, index, delivered, lost, now_ns)


@inlined
def note_no_reply(world: World, index: int, now_ns: int) -> None:
    if world.run.rate_control == MINSTREL:
        minstrel.note_no_reply(world, index)
    elif world.run.rate_control == THOMPSON:
        thompson.note_outcome(world, index, 0, 1, now_ns)


@inlined
def gives_up(world: World, index: int) -> bool:
    """Whether to drop the packets of a frame that got no reply."""
    return world.run.rate_control == MINSTREL and minstrel.is_at_chains_end(world, index)


@inlined
def note_drop(world: World, index: int, now_ns: int) -> None:
    """A packet that was sent has failed for good."""
    if world.run.rate_control == MINSTREL:
        minstrel.note_drop(world, index, now_ns)
    elif world.run.rate_control == IDEAL:
        ideal.start_over(world.links[index])
