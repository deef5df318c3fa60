"""A medium's rates: each MCS at 20 MHz, then each at 40, and so on up to the medium's width."""

from gpqm.engines.frame.compiled import inlined
from gpqm.engines.frame.state import Link, Medium, Rate, Record, World
from ns3_scenarios.standards import MOST_MCS

MOST_RATES = 4 * MOST_MCS


@inlined
def medium_of(world: World, link: Link) -> Medium:
    return world.media[world.radios[link.sender].medium]


@inlined
def rate_of(world: World, link: Link, rate: int) -> Rate:
    return world.rates[medium_of(world, link).first_rate + rate]


@inlined
def record_of(world: World, index: int, rate: int) -> Record:
    """What a link has learnt of a rate."""
    return world.records[index * MOST_RATES + rate]


@inlined
def widest(world: World, link: Link, mcs: int) -> int:
    """The rate of this MCS on the whole channel."""
    return medium_of(world, link).rates - world.run.mcs_count + mcs
