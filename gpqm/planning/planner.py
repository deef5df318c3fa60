"""Apply a scheme to each cluster of a scenario, and join the parts into a plan."""

from dataclasses import replace
from typing import Any

import numpy as np

from gpqm.errors import InputError
from gpqm.plan.plan import Plan
from gpqm.planning.clusters import channels, choose_clusters
from gpqm.planning.flight.limits import check_limits
from gpqm.planning.placement.protocol import Placement
from gpqm.planning.power import hold_peaks
from gpqm.planning.queues.protocol import Queues
from gpqm.planning.schemes import QUEUES, Scheme, parse_scheme
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.defaults import STANDARD_CW

_MAX_QUEUE_PACKETS = 1_000_000


def make_plan(scenario: Scenario, scheme: str | Scheme = "gpqm") -> Plan:
    """Plan every snapshot. Raises InfeasibleError unless the scenario asks for best effort."""
    scheme = parse_scheme(scheme) if isinstance(scheme, str) else scheme
    settings = scenario.settings
    if settings.planner.loss_target and scheme.size not in (QUEUES["pqm"], QUEUES["airtime"]):
        cause = "planner.loss_target is only supported with the queues pqm and airtime"
        raise InputError(f"scheme {scheme.name!r}", cause)
    gateway_of = choose_clusters(scenario)
    placements: list[Placement] = []
    queues: list[Queues] = []
    for gateway in range(gateway_of.max() + 1):
        cluster = scenario.cluster(gateway_of == gateway, channels(scenario)[gateway])
        earlier_m = [placement.gateway_m[:, None] for placement in placements]
        cluster = replace(cluster, others_m=np.concatenate([cluster.others_m, *earlier_m], axis=1))
        placement = scheme.place(cluster)
        broken = check_limits(cluster, placement.gateway_m, placement.power_dbm)
        placements.append(replace(placement, infeasible=placement.infeasible | broken))
        queues.append(scheme.size(cluster, placements[-1]))

    def per_fap(parts: list[Any], default: Any = None) -> Any:
        joined = np.empty(scenario.demand_mbps.shape)
        for gateway, part in enumerate(parts):
            joined[:, gateway_of == gateway] = default if part is None else part
        return joined

    def per_period(parts: list[Any], default: Any = None) -> Any:
        return hold_peaks(per_fap(parts, default), settings.planner.update_period_s).astype(
            np.int64
        )

    windows = [queue.contention_window for queue in queues]
    return Plan(
        scenario=scenario.name,
        scheme=scheme.name,
        times_s=scenario.times_s,
        gateway_positions_m=np.stack([placement.gateway_m for placement in placements], axis=1),
        power_dbm=np.stack([placement.power_dbm for placement in placements], axis=1),
        channels=channels(scenario)[: len(placements)],
        fap_positions_m=scenario.positions_m,
        gateway_of=gateway_of,
        demand_mbps=scenario.demand_mbps,
        mcs=per_fap([placement.mcs for placement in placements]).astype(np.int64),
        capacity_mbps=per_fap([placement.capacity_mbps for placement in placements]),
        queue_packets=per_period([np.minimum(q.packets, _MAX_QUEUE_PACKETS) for q in queues]),
        cw_min=per_period(windows, STANDARD_CW[0]),
        cw_max=per_period(windows, STANDARD_CW[1]),
        overloaded=per_fap([queue.overloaded for queue in queues], False).astype(bool),
        infeasible=np.any([placement.infeasible for placement in placements], axis=0),
        discipline=queues[0].discipline,
        attributes=queues[0].attributes,
        mac_queue_packets=max(
            queue.mac_queue_packets or settings.simulation.mac_queue_packets for queue in queues
        ),
        direction=settings.network.direction,
        venue_m=scenario.venue_m,
        no_fly_m=np.array(settings.planner.no_fly_m).reshape(-1, 2, 3),
        max_delay_ms=settings.planner.max_delay_ms,
        radio=settings.radio,
        calibration=scenario.calibration,
        simulation=settings.simulation,
        fap_ids=tuple(scenario.fap_ids.tolist()),
        notes=tuple(
            f"Gateway {gateway}: {note}"
            for gateway, placement in enumerate(placements)
            for note in placement.notes
        ),
    )
