"""Apply a scheme to each cluster of a scenario."""

from dataclasses import replace

import numpy as np

from gpqm.errors import InputError
from gpqm.plan.plan import Plan
from gpqm.planning.assembly import Cluster, assemble
from gpqm.planning.backhaul.planner import plan_backhaul
from gpqm.planning.clusters import channels, choose_clusters
from gpqm.planning.flight.limits import check_limits
from gpqm.planning.schemes import QUEUES, Scheme, parse_scheme
from gpqm.scenario.scenario import Scenario

_SIZED_FOR_LOSS = ("pqm", "airtime", "tuned")


def make_plan(scenario: Scenario, scheme: str | Scheme = "gpqm") -> Plan:
    """Plan every snapshot. Raises InfeasibleError unless the scenario asks for best effort."""
    return _plan(scenario, scheme, None)


def replan(scenario: Scenario, scheme: str | Scheme, earlier: Plan) -> Plan:
    """At best effort, with the clusters and the power of an earlier plan."""
    lenient = replace(scenario, settings=scenario.settings.changed("planner", best_effort=True))
    return _plan(lenient, scheme, earlier)


def _plan(scenario: Scenario, scheme: str | Scheme, earlier: Plan | None) -> Plan:
    scheme = parse_scheme(scheme) if isinstance(scheme, str) else scheme
    if scenario.settings.planner.loss_target and scheme.size not in map(
        QUEUES.get, _SIZED_FOR_LOSS
    ):
        cause = "planner.loss_target is only supported with the queues pqm, airtime and tuned"
        raise InputError(f"scheme {scheme.name!r}", cause)
    if scenario.settings.backhaul_keys:
        return plan_backhaul(scenario, scheme, earlier)
    gateway_of = earlier.gateway_of if earlier else choose_clusters(scenario)
    clusters: list[Cluster] = []
    for gateway, channel in enumerate(channels(scenario)[: gateway_of.max() + 1]):
        own = scenario.cluster(gateway_of == gateway, channel)
        placed_m = [cluster.placement.gateway_m[:, None] for cluster in clusters]
        own = replace(
            own,
            others_m=np.concatenate([own.others_m, *placed_m], axis=1),
            held_power_dbm=earlier.power_dbm[:, gateway] if earlier else None,
        )
        placement = scheme.place(own)
        if own.held_power_dbm is not None:
            placement = replace(placement, power_dbm=own.held_power_dbm)
        broken = check_limits(own, placement.gateway_m, placement.power_dbm)
        placement = replace(placement, infeasible=placement.infeasible | broken)
        clusters.append(
            Cluster(gateway_of == gateway, channel, placement, scheme.size(own, placement))
        )
    return assemble(scenario, scheme.name, clusters)
