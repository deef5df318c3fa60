"""Check finished tracks and powers against the scenario's limits, whoever chose them."""

from collections.abc import Callable

import numpy as np

from gpqm.airspace.airspace import Airspace
from gpqm.airspace.breaches import breaches_m
from gpqm.arrays import Flags, Floats
from gpqm.models.propagation import distances_m
from gpqm.planning.feasibility import refuse_snapshots
from gpqm.planning.links.layout import movable_hubs
from gpqm.planning.placement.protocol import Placement
from gpqm.planning.power.limits import hearing_floor_dbm, legal_limit, own_limits_dbm
from gpqm.scenario.keys.settings import RadioSettings
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.network import Network

_ROUNDING = 1e-6
_Broken = dict[str | Callable[[slice], str], Flags]


def check_limits(scenario: Scenario, placement: Placement) -> Flags:
    """Raise at the first snapshot that breaks a limit or, at best effort, mark all that do."""
    hubs_m, broken = placement.layout.hubs_m, _Broken()
    for hub in movable_hubs(scenario):
        who = f"relay {hub - 1}" if hub else "the gateway"
        broken.update(track_faults(scenario.airspace(hubs_m[:, :hub]), hubs_m[:, hub], who).items())
    most_dbm = scenario.settings.radio.max_power_dbm + _ROUNDING
    broken["the power is above max_power_dbm"] = placement.hub_power_dbm.max(axis=1) > most_dbm
    if scenario.settings.planner.hear_each_other:
        broken |= _unheard(scenario, placement)
    for cause, snapshots in broken.items():
        refuse_snapshots(scenario, snapshots, cause)
    return np.asarray(np.any(list(broken.values()), axis=0))


def track_faults(airspace: Airspace, track_m: Floats, who: str) -> dict[str, Flags]:
    """Each fault in words, with the snapshots that have it."""
    faults = {}
    if airspace.needs_route:
        faults[
            f"no track was found for {who} that keeps the speed, the climb, the acceleration, the "
            "separation and the no-fly boxes"
            + ", among the buildings" * bool(airspace.buildings)
            + ", within the heights allowed above the terrain" * bool(airspace.band)
        ] = np.append(breaches_m(airspace, track_m) > 0, False)
    outside = np.abs(track_m - np.clip(track_m, *airspace.box_m)).max(axis=1) > _ROUNDING
    nearest_m = distances_m(track_m[:, None], airspace.uavs_m).min(axis=1)
    return faults | {
        f"{who} is outside the venue, or below min_altitude_m": outside,
        f"{who} is within separation_m of another UAV": (
            nearest_m < airspace.separation_m - _ROUNDING
        ),
    }


def _unheard(scenario: Scenario, placement: Placement) -> _Broken:
    layout, radio = placement.layout, scenario.settings.radio
    floors_dbm = layout.tree.of_parents(hearing_floor_dbm(scenario, layout))
    children_dbm = own_limits_dbm(radio, scenario.faps, scenario.relays)[0]
    sent_dbm = np.minimum(layout.tree.of_parents(placement.hub_power_dbm), children_dbm)

    def explain(at: slice) -> str:
        child = (floors_dbm - sent_dbm)[at].argmax()
        floor_dbm, own_dbm = floors_dbm[at][0, child], sent_dbm[at][0, child]
        return (
            f"the FAPs need {floor_dbm:.2f} dBm to hear each other, over the limit of "
            f"{own_dbm:g} dBm{legal_limit(scenario, floor_dbm)}"
        )

    return {explain: (floors_dbm > sent_dbm + _ROUNDING).any(axis=1)}


def keeps_own_limits(radio: RadioSettings, network: Network) -> bool:
    """Whether every UAV is within its own power, and all within the spectrum."""
    tree = network.tree
    children_dbm, hubs_dbm = own_limits_dbm(radio, tree.faps, tree.relays, tree.gateways)
    return bool(
        (network.uplink_power_dbm <= children_dbm + _ROUNDING).all()
        and (network.power_dbm <= hubs_dbm + _ROUNDING).all()
        and network.spectrum_mhz <= (radio.spectrum_mhz or np.inf)
    )
