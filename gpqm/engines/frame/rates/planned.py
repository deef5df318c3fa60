"""The MCS that the plan gives a link, whatever becomes of its frames."""

from gpqm.engines.frame.compiled import inlined
from gpqm.engines.frame.rates.table import rate_of, widest
from gpqm.engines.frame.state import World


@inlined
def choose(world: World, index: int) -> int:
    """Return the planned rate. 802.11ac has no MCS 9 at 20 MHz, and takes 8 for it."""
    link = world.links[index]
    rate = widest(world, link, world.planned_mcs[world.run.snapshot, index])
    return rate if rate_of(world, link, rate).exists else rate - 1
