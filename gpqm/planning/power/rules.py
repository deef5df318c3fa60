"""The power rules. One is a part of every scheme, and `radio.power_dbm` overrides them all."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from gpqm.arrays import Flags, Floats
from gpqm.planning.links.layout import Layout
from gpqm.planning.links.loads import FULL_AIRTIME, Loads, for_the_demand
from gpqm.planning.placement.gwp import gwp
from gpqm.planning.placement.protocol import PlacementPolicy
from gpqm.planning.power.limits import hearing_floor_dbm
from gpqm.planning.power.schedule import schedule_power
from gpqm.scenario.scenario import Scenario

_BEYOND_ANY_RADIO_DBM = 200.0
_ROUNDS, _BISECTIONS = 2, 16


@dataclass(frozen=True)
class Power:
    """`dbm` has a row for each snapshot, and a column for each hub or one for all.

    None leaves the power to the placement. `short` marks where the limits keep it too low.
    """

    dbm: Floats | None
    short: Flags | bool = False


class PowerRule(Protocol):
    def __call__(self, scenario: Scenario, place: PlacementPolicy, /) -> Power:
        """The power for one cluster. The hubs are then placed for it by `place`."""


def own(scenario: Scenario, place: PlacementPolicy) -> Power:
    """Leave the power to GWP or a solver, which choose it with their position.

    Their model has one kind of traffic and a mean delay, so a mix of classes takes the limit.
    """
    return limit(scenario, place) if scenario.is_mix else Power(None)


def limit(scenario: Scenario, _: PlacementPolicy) -> Power:
    return Power(np.full((len(scenario.times_s), 1), scenario.settings.radio.limit_dbm))


def gpqm(scenario: Scenario, place: PlacementPolicy) -> Power:
    """What GWP takes, so that power explains no gain. With relays, that of its loudest hub.

    In the paper's network, a scheme is infeasible where GWP is. Elsewhere it flies at the limit.
    """
    if scenario.settings.radio.power_dbm is not None:
        return limit(scenario, place)
    reference = gwp(scenario)
    short = reference.infeasible & scenario.settings.is_papers_network
    return Power(reference.hub_power_dbm.max(axis=1, keepdims=True), short)


def usual(scenario: Scenario, place: PlacementPolicy) -> Power:
    """Take GPQM's power, which is the limit for a mix of classes.

    With relays it is the limit too, since GWP's powers then suit only the hops of its own tree.
    """
    may_relay = scenario.relays or scenario.settings.network.relays == "auto"
    return (limit if may_relay or scenario.is_mix else gpqm)(scenario, place)


def least(scenario: Scenario, place: PlacementPolicy) -> Power:
    """The least at which the demand fits every channel, and all who share one hear each other."""
    power = limit(scenario, place)
    # The best positions and the least power depend on each other, and settle in a few rounds.
    for _ in range(_ROUNDS):
        layout = place(replace(scenario, held_power_dbm=power.dbm)).layout
        needed_dbm = _carrying_power_dbm(scenario, layout)
        # Hidden children would collide far more than the model of the airtime allows for.
        if scenario.settings.network.direction != "downlink":
            floor_dbm = hearing_floor_dbm(scenario, layout).max(axis=1)
            if scenario.site.has_obstacles:  # Behind one, no power may be enough.
                floor_dbm = np.minimum(floor_dbm, scenario.settings.radio.limit_dbm)
            needed_dbm = np.maximum(needed_dbm, floor_dbm)
        short = needed_dbm > scenario.settings.radio.limit_dbm + 1e-9
        power = Power(schedule_power(scenario, layout, needed_dbm[:, None]), short)
    return power


def by_airtime_power(scenario: Scenario, place: PlacementPolicy) -> Power:
    """The rule of `airtime` and `tuned`, which `planner.airtime_power` can switch."""
    return (least if seeks_least(scenario, by_airtime_power) else usual)(scenario, place)


def takes_margin(scenario: Scenario, rule: PowerRule) -> bool:
    """Whether gpqm adds a margin for the shadowing.

    It adds none to a power that the user chose, nor to the limit at which a mix of classes flies.
    """
    is_chosen = scenario.held_power_dbm is not None or scenario.settings.radio.power_dbm is not None
    is_ours = rule in (own, gpqm, usual, least, by_airtime_power)
    is_chosen |= scenario.is_mix and rule is not gpqm and not seeks_least(scenario, rule)
    return bool(scenario.site.shadowing_db) and is_ours and not is_chosen


def seeks_least(scenario: Scenario, rule: PowerRule) -> bool:
    by_key = rule is by_airtime_power and scenario.settings.planner.airtime_power == "least"
    return rule is least or by_key


def may_rise_to_the_limit(scenario: Scenario, rule: PowerRule) -> bool:
    """Whether the rule gives GPQM's power only because the scheme names no other."""
    return rule in (usual, by_airtime_power) and not (
        scenario.relays or seeks_least(scenario, rule)
    )


def _carrying_power_dbm(scenario: Scenario, layout: Layout) -> Floats:
    """Beyond any radio where the limits allow none that will do."""
    low_dbm, high_dbm = np.multiply.outer([0, _BEYOND_ANY_RADIO_DBM], np.ones(len(layout.parents)))
    for _ in range(_BISECTIONS):
        middle_dbm = (low_dbm + high_dbm) / 2
        loads = Loads(replace(for_the_demand(scenario), held_power_dbm=middle_dbm[:, None]))
        fits = loads.channel_loads(layout).max(axis=1) <= FULL_AIRTIME
        low_dbm, high_dbm = np.where(fits, [low_dbm, middle_dbm], [middle_dbm, high_dbm])
    return np.asarray(low_dbm)
