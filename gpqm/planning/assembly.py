"""Join what was decided for each cluster into one plan."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpqm.arrays import Flags, hold_peaks
from gpqm.plan.flight_settings import flight_settings_of
from gpqm.plan.plan import Plan
from gpqm.planning.placement.protocol import Placement
from gpqm.planning.power.limits import own_limits_dbm
from gpqm.planning.queues.protocol import Queues
from gpqm.planning.rates import with_planned_rates
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.classes import Mix
from ns3_scenarios.network import Flows, Network
from ns3_scenarios.tree import Tree


@dataclass(frozen=True)
class Cluster:
    """A gateway with its relays, and the FAPs that `members` marks."""

    members: Flags
    placement: Placement
    queues: Queues


def plan_alone(scenario: Scenario, placement: Placement, queues: Queues) -> Plan:
    """One cluster as a plan of its own, for a trial."""
    everyone = np.ones(scenario.faps, dtype=bool)
    return assemble(replace(scenario, users=None), "trial", [Cluster(everyone, placement, queues)])


def assemble(scenario: Scenario, scheme: str, clusters: Sequence[Cluster]) -> Plan:
    """Only a plan of one cluster has relays."""
    settings, queues = scenario.settings, [cluster.queues for cluster in clusters]
    radio = settings.radio
    if any(each.rts_cts for each in queues):
        radio = radio.model_copy(update={"rts_cts": True})
    plan = Plan(
        scenario=scenario.name,
        scheme=scheme,
        times_s=scenario.times_s,
        network=_network(scenario, clusters),
        capacity_mbps=_joined(clusters, [each.placement.capacity_mbps for each in clusters]),
        overloaded=_joined(
            clusters,
            [np.broadcast_to(c.queues.overloaded, c.placement.mcs.shape) for c in clusters],
        ),
        infeasible=np.any([cluster.placement.infeasible for cluster in clusters], axis=0),
        discipline=queues[0].discipline,
        attributes=queues[0].attributes,
        mac_queue_packets=max(
            each.mac_queue_packets or settings.simulation.mac_queue_packets for each in queues
        ),
        venue_m=scenario.venue_m,
        no_fly_m=np.array(settings.planner.no_fly_m).reshape(-1, 2, 3),
        max_delay_ms=settings.planner.max_delay_ms,
        radio=radio,
        calibration=scenario.calibration,
        simulation=settings.simulation,
        users=scenario.users,
        site=scenario.site,
        flight=flight_settings_of(scenario),
        fap_names=scenario.fap_names,
        fap_ids=tuple(scenario.fap_ids.tolist()),
        notes=tuple(
            f"Gateway {gateway}: {note}"
            for gateway, cluster in enumerate(clusters)
            for note in cluster.placement.notes
        ),
    )
    if radio.rate_control != "planned":
        return plan
    return with_planned_rates(plan, clusters[0].placement.needs_its_mcs, scenario)


def _network(scenario: Scenario, clusters: Sequence[Cluster]) -> Network:
    """Each radio sends at its cell's power, or at its own limit if that is lower."""
    settings, placements = scenario.settings, [cluster.placement for cluster in clusters]
    direction = settings.network.direction
    parents = _joined(
        clusters, [each.layout.parents + gateway for gateway, each in enumerate(placements)]
    )
    tree = Tree(parents, scenario.faps, len(clusters))
    power_dbm = np.hstack([placement.hub_power_dbm for placement in placements])
    children_dbm, hubs_dbm = own_limits_dbm(settings.radio, tree.faps, tree.relays, tree.gateways)
    channels = [channel for placement in placements for channel in placement.layout.channels]
    demands_mbps = scenario.class_mbps
    sized = [
        each.queues.spread(each.placement.layout.tree, *demands_mbps.shape[1:3])
        for each in clusters
    ]
    packets, cw_min, cw_max = (
        hold_peaks(_joined(clusters, [*parts]), settings.planner.update_period_s).astype(np.int64)
        for parts in zip(*sized, strict=True)
    )
    by_way_mbps = demands_mbps.reshape(len(demands_mbps), -1, scenario.faps).swapaxes(0, 1)
    return Network(
        tree=tree,
        hubs_m=np.hstack([placement.layout.hubs_m for placement in placements]),
        power_dbm=np.minimum(power_dbm, hubs_dbm),
        channels=tuple(channel.number for channel in channels),
        widths_mhz=tuple(channel.width_mhz for channel in channels),
        faps_m=scenario.positions_m,
        uplink_power_dbm=np.minimum(tree.of_parents(power_dbm), children_dbm),
        cw_min=cw_min,
        cw_max=cw_max,
        mcs=_joined(clusters, [each.link_mcs for each in placements]),
        flows=Flows.of(
            direction, by_way_mbps, np.moveaxis(packets, 2, 0), _mix(scenario, clusters)
        ),
    )


def _mix(scenario: Scenario, clusters: Sequence[Cluster]) -> Mix | None:
    if not (classes := scenario.classes):
        return None
    categories = [
        each.queues.categories_by_fap(len(classes), each.members.sum()) for each in clusters
    ]
    edca = tuple(each.queues.edca for each in clusters)
    return Mix(classes, scenario.class_flows, _joined(clusters, categories), edca)


def _joined(clusters: Sequence[Cluster], parts: list[Any]) -> Any:
    """Arrays whose second axis runs over each cluster's FAPs, and perhaps then over relays."""
    values = np.hstack(parts)
    faps = np.concatenate([np.flatnonzero(cluster.members) for cluster in clusters])
    return values[:, np.append(np.argsort(faps), np.arange(len(faps), values.shape[1]))]
