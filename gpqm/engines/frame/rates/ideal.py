"""ns-3's IdealWifiManager: the fastest MCS that is safe at the SNR that was reported last."""

from gpqm.engines.frame.compiled import inlined
from gpqm.engines.frame.rates.table import medium_of, rate_of, widest
from gpqm.engines.frame.state import Link, World


@inlined
def choose(world: World, link: Link) -> int:
    return _fastest(world, link, widest(world, link, 0), link.scaled_snr)


@inlined
def choose_at_width(world: World, link: Link, first: int) -> int:
    """Choose among the rates from `first`, which are of a narrower channel with less noise."""
    gain = medium_of(world, link).data_noise_w / rate_of(world, link, first).noise_w
    return _fastest(world, link, first, gain * link.scaled_snr)


@inlined
def _fastest(world: World, link: Link, first: int, snr: float) -> int:
    chosen = first
    for rate in range(first + 1, first + world.run.mcs_count):
        chosen += rate_of(world, link, rate).least_snr < snr
    return chosen


@inlined
def choose_for_rts(world: World, link: Link) -> int:
    """The ideal manager uses the reported SNR, whatever width that was measured on."""
    chosen = 0
    for mcs in (1, 3):
        if rate_of(world, link, mcs).least_snr < link.reported_snr:
            chosen = mcs
    return chosen


@inlined
def note_snr(world: World, link: Link, snr: float, noise_w: float) -> None:
    """`noise_w` is that of the width on which it takes the SNR to have been measured."""
    link.reported_snr = snr
    link.scaled_snr = snr * noise_w / medium_of(world, link).data_noise_w


@inlined
def start_over(link: Link) -> None:
    link.reported_snr = link.scaled_snr = 0.0
