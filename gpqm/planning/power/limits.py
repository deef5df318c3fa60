"""The most and the least power that each radio may use."""

import numpy as np

from gpqm.arrays import Floats
from gpqm.models.fading import fade_cdf
from gpqm.planning.links.layout import Layout
from gpqm.scenario.keys.regions import NAMES
from gpqm.scenario.keys.settings import RadioSettings
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.network import members_m

_HEARD_SHARE = 0.95


def own_limits_dbm(
    radio: RadioSettings, faps: int, relays: int, gateways: int = 1
) -> tuple[Floats, Floats]:
    """Each child's and each hub's own highest power."""
    of_faps, of_gateways, of_relays = (
        np.full(count, np.inf if limit is None else limit)
        for count, limit in (
            (faps, radio.fap_max_power_dbm),
            (gateways, radio.gateway_max_power_dbm),
            (relays, radio.relay_max_power_dbm),
        )
    )
    return np.append(of_faps, of_relays), np.append(of_gateways, of_relays)


def link_limits_dbm(scenario: Scenario, layout: Layout) -> Floats:
    """For each child's link, the highest power of its weaker end on its channel."""
    children_dbm, hubs_dbm = own_limits_dbm(scenario.settings.radio, scenario.faps, scenario.relays)
    of_parents_dbm = layout.tree.of_parents(np.minimum(hubs_dbm, layout.limits_dbm))
    return np.asarray(np.minimum(children_dbm, of_parents_dbm))


def hearing_floor_dbm(scenario: Scenario, layout: Layout) -> Floats:
    """For each hub, the power at which all children on its channel sense each other.

    They do so for nearly all frames, despite the fading.
    """
    gains_db, below = fade_cdf(scenario.settings.radio.k_factor_db)
    margin_db = -np.interp(1 - _HEARD_SHARE, below, gains_db)
    numbers, floors_dbm = [channel.number for channel in layout.channels], {}
    for number in set(numbers):
        sharers_m = members_m(
            layout.children_m(scenario), layout.tree.of_parents(numbers) == number
        )
        floors_dbm[number] = scenario.radio_map.hearing_power_dbm(sharers_m, number) + margin_db
    return np.column_stack([floors_dbm[number] for number in numbers])


def legal_limit(scenario: Scenario, needed_dbm: float) -> str:
    """Return the end of an error message if the region's rules forbid this power."""
    radio, allowed_dbm = scenario.settings.radio, scenario.channel_limits_dbm[scenario.channel]
    if needed_dbm <= allowed_dbm:
        return ""
    rule = f"{NAMES[radio.region]} allows {allowed_dbm:g} dBm on channel {scenario.channel}"
    return f". Since {rule}, more power is not legal"
