"""Join what was decided for each cluster into one plan."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpqm.arrays import Flags
from gpqm.plan.flight import flight_of
from gpqm.plan.plan import Plan
from gpqm.planning.placement.protocol import Placement
from gpqm.planning.power import hold_peaks
from gpqm.planning.queues.protocol import Queues
from gpqm.scenario.scenario import Scenario
from gpqm.scenario.settings import MAX_QUEUE_PACKETS
from ns3_scenarios.defaults import STANDARD_CW


@dataclass(frozen=True)
class Cluster:
    """A gateway, and the FAPs that `members` marks."""

    members: Flags
    channel: int
    placement: Placement
    queues: Queues


def assemble(scenario: Scenario, scheme: str, clusters: Sequence[Cluster]) -> Plan:
    settings = scenario.settings
    placements = [cluster.placement for cluster in clusters]
    queues = [cluster.queues for cluster in clusters]
    gateway_of = np.argmax([cluster.members for cluster in clusters], axis=0)

    def per_fap(parts: list[Any], default: Any = None) -> Any:
        joined = np.empty(scenario.demand_mbps.shape)
        for gateway, part in enumerate(parts):
            joined[:, gateway_of == gateway] = default if part is None else part
        return joined

    def per_period(parts: list[Any], default: Any = None) -> Any:
        return hold_peaks(per_fap(parts, default), settings.planner.update_period_s).astype(
            np.int64
        )

    return Plan(
        scenario=scenario.name,
        scheme=scheme,
        times_s=scenario.times_s,
        gateway_positions_m=np.stack([placement.gateway_m for placement in placements], axis=1),
        power_dbm=np.stack([placement.power_dbm for placement in placements], axis=1),
        channels=tuple(cluster.channel for cluster in clusters),
        fap_positions_m=scenario.positions_m,
        gateway_of=gateway_of,
        demand_mbps=scenario.demand_mbps,
        mcs=per_fap([placement.mcs for placement in placements]).astype(np.int64),
        capacity_mbps=per_fap([placement.capacity_mbps for placement in placements]),
        queue_packets=per_period([np.minimum(q.packets, MAX_QUEUE_PACKETS) for q in queues]),
        cw_min=per_period([queue.cw_min for queue in queues], STANDARD_CW[0]),
        cw_max=per_period([queue.cw_max for queue in queues], STANDARD_CW[1]),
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
        users=scenario.users,
        flight=flight_of(scenario),
        fap_names=scenario.fap_names,
        fap_ids=tuple(scenario.fap_ids.tolist()),
        notes=tuple(
            f"Gateway {gateway}: {note}"
            for gateway, placement in enumerate(placements)
            for note in placement.notes
        ),
    )
