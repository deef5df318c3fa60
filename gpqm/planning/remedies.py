"""Say which keys would make an infeasible plan feasible, by planning again with each."""

import bisect
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpqm.scenario.keys.overrides import as_keys
from gpqm.scenario.keys.settings import MAX_RELAYS, OWN_POWER_LIMITS
from gpqm.scenario.scenario import Scenario

Keys = dict[str, Any]
_MORE_RELAYS = (1, 2, 3, 5)
_MOST_MORE_POWER_DB = 31
_DEMAND_SHARES = (0.9, 0.8, 0.7, 0.6, 0.5, 0.35, 0.2, 0.1, 0.03)


def remedies(
    scenario: Scenario, fits: Callable[[Scenario], bool], is_for_chance: bool = False
) -> str:
    """Each remedy that is named has been tried on the whole flight."""
    load = scenario.settings.network.load

    def mildest(ladder: Sequence[Keys]) -> Keys | None:
        def helps(keys: Keys) -> bool:
            return fits(_with(scenario, keys))

        if not (ladder and helps(ladder[-1])):
            return None
        return ladder[bisect.bisect_left(ladder, True, hi=len(ladder) - 1, key=helps)]

    ladders = [
        [{"network.load": float(f"{load * share:.3g}")} for share in _DEMAND_SHARES if load],
        _more_power(scenario),
        _more_hubs(scenario, is_for_chance),
    ]
    # Relays take seconds to place among buildings or to count, so there one remedy will do.
    network, found = scenario.settings.network, list[Keys]()
    is_slow = network.relays == "auto" or (network.relays and scenario.site.has_obstacles)
    looser = [] if is_for_chance else _looser_limits(scenario)
    for place, ladder in enumerate([*ladders, *looser]):
        if found and (is_slow or place >= len(ladders)):
            break
        found += filter(None, [mildest(ladder)])
    if not found:
        last = ", more hubs nor one looser limit" if looser else " nor more hubs"
        return f"Neither less demand, more power{last} was found to help."
    return f"With the other keys as they are, {' or '.join(map(as_keys, found))} would do."


def _with(scenario: Scenario, keys: Keys) -> Scenario:
    for full_key, value in keys.items():
        section, key = full_key.split(".")
        if key == "load":
            scenario = scenario.scaled(value / scenario.settings.network.load)
            continue
        scenario = scenario.changed(section, **{key: value})
        if key == "relays":
            scenario = replace(scenario, relays=value)
        elif key == "venue_m":
            scenario = replace(scenario, venue_m=np.array(value))
    return scenario


def _more_power(scenario: Scenario) -> list[Keys]:
    """Every limit on the power rises by whole dB, and a fixed power only while that is legal."""
    radio = scenario.settings.radio
    own = [key for key in ("power_dbm", *OWN_POWER_LIMITS) if getattr(radio, key) is not None]
    ladder = []
    for more_db in range(1, _MOST_MORE_POWER_DB + 1):
        raised = {key: (np.array(getattr(radio, key)) + more_db).tolist() for key in own}
        highest_dbm = raised.get("power_dbm", radio.max_power_dbm + more_db)
        raised |= {"max_power_dbm": highest_dbm} if highest_dbm > radio.max_power_dbm else {}
        if radio.model_copy(update=raised).channel_limits_dbm:
            ladder.append({f"radio.{key}": value for key, value in raised.items()})
    return ladder


def _more_hubs(scenario: Scenario, is_for_chance: bool) -> list[Keys]:
    """Propose more hubs. Under shadowing a relay helps, since each FAP gets a second link."""
    network = scenario.settings.network
    if network.relays == "auto" or network.gateways == "auto":
        return []
    if network.gateways == 1 and is_for_chance:
        return [{"network.relays": network.relays + 1}] * (network.relays < MAX_RELAYS)
    if network.gateways == 1 and not scenario.settings.is_papers_network:
        counts = (network.relays + more for more in _MORE_RELAYS)
        return [{"network.relays": count} for count in counts if count <= MAX_RELAYS]
    most = min(scenario.faps, len(scenario.channel_limits_dbm), network.gateways + 2)
    return [{"network.gateways": count} for count in range(network.gateways + 1, most + 1)]


def _looser_limits(scenario: Scenario) -> list[list[Keys]]:
    planner = scenario.settings.planner
    looser: Keys = {"max_delay_ms": [2 * planner.max_delay_ms, 10 * planner.max_delay_ms]}
    looser["hear_each_other"] = [False] * planner.hear_each_other
    looser["update_period_s"] = [1] * (planner.update_period_s > 1)
    if scenario.users:  # Any other limit would move the FAPs too, which only loading does.
        return [[{f"planner.{key}": each} for each in looser[key]] for key in looser]
    for key in ("max_speed_m_s", "max_climb_m_s", "max_acceleration_m_s2"):
        limit = getattr(planner, key)
        looser[key] = [] if limit is None else [2 * limit + 1, 10 * limit + 10]
    looser["separation_m"] = [max(planner.separation_m / each, 0.01) for each in (2, 10)]
    looser["min_altitude_m"] = [planner.min_altitude_m / 2] * (planner.min_altitude_m > 0)
    looser["no_fly_m"] = [[]] * bool(planner.no_fly_m)
    low_m, high_m = np.floor(scenario.venue_m[0]).tolist(), np.ceil(scenario.venue_m[1]).tolist()
    rises_m = () if scenario.settings.network.random_faps or scenario.band else (20, 60)
    higher = [{"network.venue_m": [low_m, [*high_m[:2], high_m[2] + each]]} for each in rises_m]
    return [*([{f"planner.{key}": each} for each in looser[key]] for key in looser), higher]
