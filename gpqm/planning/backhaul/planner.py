"""From a scenario that needs a backhaul to its plan: the relays' number, places and queues."""

from dataclasses import replace

import numpy as np

from gpqm.errors import InfeasibleError, InputError
from gpqm.plan.backhaul import Backhaul
from gpqm.plan.cells import cells_of
from gpqm.plan.plan import Plan
from gpqm.planning.assembly import Cluster, assemble
from gpqm.planning.backhaul import airtime, baselines, gwp, queues
from gpqm.planning.backhaul.layout import Layout, Placed
from gpqm.planning.backhaul.loads import Loads, own_limits_dbm
from gpqm.planning.backhaul.remedies import Place, remedies
from gpqm.planning.backhaul.shares import at_full_power
from gpqm.planning.backhaul.spectrum import usable_channels
from gpqm.planning.feasibility import refuse_snapshots
from gpqm.planning.placement.protocol import Placement
from gpqm.planning.queues.aim import DELIVERED_SHARE
from gpqm.planning.queues.discs import Disc
from gpqm.planning.queues.protocol import Queues
from gpqm.planning.schemes import PLACEMENTS, QUEUES, Scheme, parse_scheme
from gpqm.scenario.scenario import Scenario
from gpqm.words import counted
from ns3_scenarios.defaults import STANDARD_CW

_PLACES: dict[object, Place] = {
    PLACEMENTS["gwp"]: gwp.place,
    PLACEMENTS["airtime"]: airtime.place,
    PLACEMENTS["centroid"]: baselines.centroid,
    PLACEMENTS["venue"]: baselines.venue,
}
_MOST_AUTO_RELAYS = 8


def plan_backhaul(scenario: Scenario, scheme: Scheme, earlier: Plan | None) -> Plan:
    """With an earlier plan, only the queues are sized anew."""
    if scheme.place not in _PLACES or not (
        isinstance(scheme.size, Disc) or scheme.size in QUEUES.values()
    ):
        cause = "the solvers and functions of your own are not supported"
        raise InputError(
            f"scheme {scheme.name!r}", f"{cause} with {scenario.settings.backhaul_keys[0]}"
        )
    if earlier:
        return _sized(scenario, scheme, _placed_as(scenario, earlier))[0]
    place, relays = _PLACES[scheme.place], scenario.settings.network.relays
    if relays == "auto":
        relays = _fewest_relays(scenario, place)
    placed = place(scenario, relays)
    limit = "within the power and the delay bound" if place is gwp.place else "on its channels"
    refuse_snapshots(
        scenario,
        placed.infeasible,
        lambda _: (
            f"with {counted(relays, 'relay')} the demand cannot be carried {limit}. "
            + remedies(scenario, place, relays, placed.infeasible)
        ),
    )
    return _sized(scenario, scheme, placed)[0]


def _fewest_relays(scenario: Scenario, place: Place) -> int:
    """GWP goes by its own feasibility. The others take what `airtime` needs in a trial flight."""
    judge = gwp.place if place is gwp.place else airtime.place
    # The count is for the demand, whatever else the queues are to be sized for.
    plain = {"traffic": "poisson", "loss_target": None, "delay_target_ms": None}
    case = replace(
        scenario, settings=scenario.settings.changed("planner", best_effort=True, **plain)
    )
    for relays in range(_MOST_AUTO_RELAYS + 1):
        placed = judge(case, relays)
        if placed.infeasible.any():
            continue
        if judge is gwp.place:
            return relays
        plan, delivered_share = _sized(case, parse_scheme("airtime"), placed)
        if not (delivered_share < DELIVERED_SHARE or plan.overloaded.any()):
            return relays
    if placed.infeasible.any() or scenario.settings.planner.best_effort:
        return _MOST_AUTO_RELAYS
    raise InfeasibleError(
        f"{scenario.name}: even {_MOST_AUTO_RELAYS} relays deliver only {delivered_share:.0%} of "
        "the demand within max_delay_ms. More power, less demand or a longer bound would do."
    )


def layout_of(scenario: Scenario, plan: Plan) -> Layout:
    cells, usable = cells_of(plan), {each[:2]: each for each in usable_channels(scenario)}
    channels = [usable[each] for each in zip(cells.channels, cells.widths_mhz, strict=True)]
    return Layout(cells.hubs_m, cells.parents, tuple(channels))


def _placed_as(scenario: Scenario, plan: Plan) -> Placed:
    layout = layout_of(scenario, plan)
    placed = at_full_power(Loads(scenario, layout.hubs), layout, plan.infeasible)
    cells, is_child = cells_of(plan), np.eye(layout.hubs)[layout.parents]
    loudest_child_dbm = (cells.uplink_power_dbm[..., None] * is_child).max(axis=1)
    return replace(placed, power_dbm=np.maximum(cells.power_dbm, loudest_child_dbm))


def _sized(scenario: Scenario, scheme: Scheme, placed: Placed) -> tuple[Plan, float]:
    """The plan, and the share of the demand that it delivered in a trial, or NaN."""
    plan = _unsized(scenario, scheme.name, placed)
    if isinstance(scheme.size, Disc):
        return queues.with_disc(scenario, plan, scheme.size), np.nan
    if scheme.size is QUEUES["pqm"]:
        return queues.with_pqm(scenario, plan, placed), np.nan
    return queues.with_tuning(scenario, plan, placed, may_change=scheme.size is QUEUES["airtime"])


def _unsized(scenario: Scenario, scheme: str, placed: Placed) -> Plan:
    """Each radio sends at its cell's power, or at its own limit if that is lower."""
    layout, faps = placed.layout, scenario.faps
    children_dbm, hubs_dbm = own_limits_dbm(scenario, layout.hubs)
    power_dbm = np.minimum(placed.power_dbm, hubs_dbm)
    gateway = Placement(
        layout.hubs_m[:, 0],
        power_dbm[:, 0],
        placed.mcs[:, :faps],
        placed.shares_mbps[:, :faps],
        placed.infeasible,
    )
    unsized, everyone = Queues(np.ones(scenario.demand_mbps.shape)), np.ones(faps, dtype=bool)
    plan = assemble(
        scenario, scheme, [Cluster(everyone, layout.channels[0].number, gateway, unsized)]
    )
    by_relay = power_dbm[:, 1:].shape
    backhaul = Backhaul(
        relay_positions_m=layout.hubs_m[:, 1:],
        relay_power_dbm=power_dbm[:, 1:],
        relay_channels=tuple(channel.number for channel in layout.channels[1:]),
        relay_cw_min=np.full(by_relay, STANDARD_CW[0]),
        relay_cw_max=np.full(by_relay, STANDARD_CW[1]),
        widths_mhz=tuple(channel.width_mhz for channel in layout.channels),
        parents=layout.parents,
        uplink_power_dbm=np.minimum(layout.of_parents(placed.power_dbm), children_dbm),
        downlink_mbps=scenario.return_mbps,
        relay_queue_packets=np.zeros((len(power_dbm), faps, layout.hubs - 1), np.int64),
        downlink_queue_packets=np.zeros((len(power_dbm), faps, layout.hubs), np.int64),
    )
    return replace(plan, backhaul=backhaul)
