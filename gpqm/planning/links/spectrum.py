"""Give each hub a channel and a width, within the region's rules and the scenario's spectrum."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from gpqm.arrays import Floats
from gpqm.errors import InputError
from gpqm.planning.links.layout import Channel, Layout
from gpqm.planning.links.loads import EXPONENT, Loads, peak_load
from gpqm.scenario.keys.regions import legal_channels, overlap
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.defaults import CHANNELS
from ns3_scenarios.network import Network

_BEAM = 100
_Choice = dict[int, Channel]  # by hub


def usable_channels(scenario: Scenario) -> list[Channel]:
    """The widest first. A table of the user's own holds for its one width."""
    radio = scenario.settings.radio
    widest_mhz = min(radio.channel_width_mhz, radio.spectrum_mhz or radio.channel_width_mhz)
    least_mhz = radio.channel_width_mhz if radio.table else 0
    channels = [
        Channel(number, width_mhz, min(allowed_dbm, radio.limit_dbm))
        for width_mhz in CHANNELS
        for number, allowed_dbm in legal_channels(
            radio.region, width_mhz, radio.antenna_gain_dbi
        ).items()
        if least_mhz <= width_mhz <= widest_mhz and allowed_dbm >= (radio.power_dbm or 0)
    ]
    if not channels:
        raise InputError(scenario.name, "radio.spectrum_mhz is narrower than radio.table's channel")
    return channels


def gateway_channels(scenario: Scenario, count: int) -> list[Channel]:
    """A channel for each gateway, as wide as the spectrum allows. Empty if they do not fit."""
    radio, usable = scenario.settings.radio, usable_channels(scenario)
    narrower = [width for width in CHANNELS if count * width <= (radio.spectrum_mhz or np.inf)]
    width_mhz = min(radio.channel_width_mhz, max(narrower, default=0))
    channels = [channel for channel in usable if channel.width_mhz == width_mhz][:count]
    return channels if len(channels) == count else []


def channels_of(scenario: Scenario, network: Network) -> tuple[Channel, ...]:
    """Each hub's in a plan that was made for this scenario."""
    return channels_named(scenario, zip(network.channels, network.widths_mhz, strict=True))


def channels_named(scenario: Scenario, names: Iterable[tuple[int, int]]) -> tuple[Channel, ...]:
    """Each by its number and its width."""
    usable = {channel[:2]: channel for channel in usable_channels(scenario)}
    return tuple(usable[each] for each in names)


def with_best_channels(loads: Loads, layout: Layout, is_narrowed: bool = False) -> Layout:
    """A beam search over the hubs, the busiest first. Two hubs share a whole channel or none.

    `is_narrowed` leaves the widest channels out, if there are others. A gateway with no relay keeps
    the scenario's own, and so do hubs that are under way.
    """
    if not loads.scenario.relays:
        return layout
    if under_way := loads.scenario.under_way:
        return replace(layout, channels=channels_named(loads.scenario, under_way.channels))
    usable = usable_channels(loads.scenario)
    if is_narrowed:
        usable = [each for each in usable if each.width_mhz < usable[0].width_mhz] or usable
    spectrum_mhz = loads.scenario.settings.radio.spectrum_mhz or np.inf
    traffic = loads.traffic(layout)
    # Channels of one width and power differ by under 1 dB, so the first stands for its kind.
    kinds = {channel[1:]: channel for channel in reversed(usable)}
    busy = {
        kind: peak_load((traffic * loads.links_on_s(layout, channel)).sum(axis=1).T)
        for kind, channel in kinds.items()
    }

    options = _options_among(tuple(usable), spectrum_mhz)
    beam: list[_Choice] = [{}]
    for hub in np.argsort(-busy[usable[0][1:]], kind="stable").tolist():
        grown = [
            choice | {hub: channel}
            for choice in beam
            for channel in options(frozenset(choice.values()))
        ]
        beam = sorted(grown, key=lambda choice: _strain_of(choice, busy))[:_BEAM]
    return replace(layout, channels=tuple(beam[0][hub] for hub in range(layout.hubs)))


@functools.lru_cache(maxsize=8)
def _options_among(
    usable: tuple[Channel, ...], spectrum_mhz: float
) -> Callable[[frozenset[Channel]], list[Channel]]:
    """What a hub may take beside the channels in use. Every search asks about the same few sets."""

    @functools.cache
    def options(used: frozenset[Channel]) -> list[Channel]:
        left_mhz = spectrum_mhz - sum(channel.width_mhz for channel in used)
        free = {
            channel[1:]: channel
            for channel in reversed(usable)
            if channel.width_mhz <= left_mhz and not any(overlap(channel[:2], u[:2]) for u in used)
        }
        return [*reversed(free.values()), *sorted(used)]

    return options


def _strain_of(choice: _Choice, busy: dict[tuple[int, float], Floats]) -> float:
    totals = dict.fromkeys(choice.values(), 0.0)
    for hub, channel in choice.items():
        totals[channel] += busy[channel[1:]][hub]
    return float(sum(load**EXPONENT for load in totals.values()))
