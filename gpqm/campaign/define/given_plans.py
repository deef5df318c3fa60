"""Set a plan file beside schemes that are planned for a scenario, if it is for the same task."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gpqm.campaign.define.definition import Sweep
from gpqm.errors import InputError
from gpqm.plan.analysis.legality import breaches
from gpqm.plan.failures import with_failures
from gpqm.plan.ns3_part import Ns3Part
from gpqm.plan.plan import Plan
from gpqm.planning.limits import keeps_own_limits, track_faults
from gpqm.scenario.keys.overrides import full_key
from gpqm.scenario.keys.settings import OWN_LIMITS, RadioSettings, SimulationSettings
from gpqm.scenario.scenario import Scenario

_PLANNING_RADIO_KEYS = {
    *OWN_LIMITS,
    *("region", "table", "efficiency", "max_power_dbm", "power_step_db", "power_dbm"),
}
_SIMULATED_RADIO_KEYS = RadioSettings.model_fields.keys() - _PLANNING_RADIO_KEYS
# A plan can be flown under other values of these without being made anew.
_SIMULATED_KEYS = {
    full_key(key) for key in (*_SIMULATED_RADIO_KEYS, *SimulationSettings.model_fields)
} | {"site.shadowing_db", "site.shadowing_m", "site.ground", "network.failures"}
_SIMULATED_KEYS -= {"simulation.mac_queue_packets"}
_SAME_WITHIN_M, _SAME_WITHIN_SHARE = 0.1, 1e-3


def fit_plan(
    plan: Plan, scenario: Scenario, scenarios: int, given: Mapping[str, Any], sweeps: list[Sweep]
) -> tuple[Plan, str]:
    """Give the plan the scenario's site, radio and window. Also returns a caveat, if one is due.

    `given` are the keys that the campaign sets. A difference that they may have made is refused.
    """
    settings = scenario.settings
    stated = plan.radio.model_fields_set & _SIMULATED_RADIO_KEYS | {"channel_width_mhz", "standard"}
    radio = settings.radio
    if radio.rts_cts is None:  # each scheme then chooses
        radio = radio.model_copy(update={"rts_cts": plan.radio.rts_cts})
    for unsupported, what in (
        (scenarios > 1, "several scenarios"),
        (len(plan.gateway_of) != scenario.faps, "a scenario with another number of FAPs"),
        (plan.classes != scenario.classes, "a scenario with other traffic classes"),
        (plan.direction != settings.network.direction, "a scenario in the other direction"),
        (
            any(getattr(plan.radio, key) != getattr(radio, key) for key in stated),
            "a scenario with another radio",
        ),
        (
            radio.rate_control == "planned"
            and (plan.radio.rate_control, plan.radio.mcs) != ("planned", radio.mcs),
            "planned rates that it was not made for",
        ),
        *(
            (
                not each.parameter and not _is_simulated(full_key(each.key)),
                f"a sweep of {each.key}",
            )
            for each in sweeps
        ),
    ):
        if unsupported:
            raise InputError(plan.scheme, f"a plan file is not supported with {what}")
    fitted = replace(
        plan,
        scenario=scenario.name,
        radio=radio,
        simulation=settings.simulation,
        site=scenario.site,
        ns3=Ns3Part.of(settings.ns3) if settings.ns3.keys else plan.ns3,
    )
    if not plan.control:
        stops = with_failures(fitted, settings.network.failures).failures
        fitted = replace(fitted, failures=stops if settings.network.failures else plan.failures)
    if not (differences := "; ".join(_differences(fitted, scenario))):
        return fitted, ""
    if planning := [key for key in given if not _is_simulated(key)]:
        cause = f"a plan file is not supported with setting {', '.join(planning)} for its rivals"
        raise InputError(plan.scheme, f"{cause}, since it is not made anew: {differences}")
    return fitted, f"its plan is not for this scenario: {differences}"


def _is_simulated(key: str) -> bool:
    return key in _SIMULATED_KEYS or key.startswith("ns3.")


def _differences(plan: Plan, scenario: Scenario) -> Iterator[str]:
    """What the scenario's schemes must do in the window, and the plan does not."""
    settings, measured = scenario.settings, scenario.at(slice(plan.simulation.warmup_s, None))
    keys, radio, network = settings.network, settings.radio, plan.sampled(measured.times_s).network
    demand_mbps = np.stack([measured.demand_mbps, measured.return_mbps])[:, :-1]
    own_mbps = np.stack([network.up_mbps, network.down_mbps])[:, :-1]
    own_mbps = own_mbps[::-1] if plan.direction == "downlink" else own_mbps
    has_demand = np.allclose(own_mbps, demand_mbps, rtol=_SAME_WITHIN_SHARE, atol=1e-5)
    has_tracks = np.allclose(network.faps_m, measured.positions_m, rtol=0, atol=_SAME_WITHIN_M)
    last_s, end_s = plan.times_s[-1], measured.times_s[-1]
    is_still = has_tracks and has_demand and not np.ptp(plan.network.hubs_m, axis=0).any()
    power_dbm, given_radio = network.cell_power_dbm, radio.model_fields_set
    yield from (
        text
        for text, differs in {
            f"it ends at {last_s:g} s, and then hovers until the window ends at {end_s:g} s": (
                last_s < end_s - 1 and not is_still
            ),
            "its FAPs have another demand": not has_demand,
            "its FAPs fly elsewhere": not has_tracks,
            "it has another number of gateways or relays": any(
                key in keys.model_fields_set and getattr(keys, key) not in ("auto", count)
                for key, count in (
                    ("gateways", network.tree.gateways),
                    ("relays", network.tree.relays),
                )
            ),
            "its gateway is not at gateway_m": keys.gateway_m
            and not np.allclose(network.hubs_m[:, 0], keys.gateway_m, atol=_SAME_WITHIN_M),
            "it has another power or spectrum than the radio's keys allow": (
                ("max_power_dbm" in given_radio and power_dbm.max() > radio.max_power_dbm)
                or (radio.power_dbm is not None and (power_dbm != radio.power_dbm).any())
                or not keeps_own_limits(radio, network)
            ),
            f"it is not legal in the region {radio.region!r}": radio.region != "none"
            and breaches(plan, radio.region),
            "it has another MAC queue": "mac_queue_packets" in settings.simulation.model_fields_set
            and plan.mac_queue_packets != settings.simulation.mac_queue_packets,
            "it breaks a flight limit": any(
                marked.any()
                for hub in range(keys.gateway_m is not None, network.tree.hubs)
                for marked in track_faults(measured.airspace(), network.hubs_m[:, hub], "").values()
            ),
        }.items()
        if differs
    )
