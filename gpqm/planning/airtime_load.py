"""The share of the channel that a demand takes, which both halves of `airtime` work with."""

import numpy as np

from gpqm.arrays import Floats
from gpqm.models import propagation, queueing
from gpqm.models.contention import FRAME_OVERHEAD_S
from gpqm.models.link import LinkModel
from gpqm.planning.placement.protocol import Placement
from gpqm.scenario.mcs_table import link_model
from gpqm.scenario.scenario import Scenario

# Backoff and lost frames cost about as much again as a frame's fixed overhead.
ACCESS_S = 2 * FRAME_OVERHEAD_S
# Collisions and bursts take the rest.
FULL_AIRTIME = 0.8
_CHUNK_CELLS = 4096


def scenario_link(scenario: Scenario) -> LinkModel:
    settings = scenario.settings
    return link_model(settings.radio, scenario.calibration, settings.simulation.packet_bytes)


def planned_arrivals(scenario: Scenario) -> Floats:
    """In packets/s. TCP flows take what they can, so each is planned an equal share."""
    settings = scenario.settings
    both_mbps = scenario.demand_mbps + scenario.return_mbps
    planned_mbps = both_mbps * (1 + settings.planner.capacity_margin)
    if settings.planner.traffic == "tcp":
        planned_mbps = np.full(
            planned_mbps.shape, scenario.table.reference_share_mbps(scenario.faps)
        )
    return queueing.packets_per_s(planned_mbps, settings.simulation.packet_bytes)


def chunks(scenario: Scenario) -> list[slice]:
    size = max(_CHUNK_CELLS // scenario.uavs_m.shape[1], 1)
    return [slice(start, start + size) for start in range(0, len(scenario.times_s), size)]


def airtime_share(
    scenario: Scenario, power_dbm: Floats, x_m: Floats, access_s: float = ACCESS_S
) -> Floats:
    """The share of the channel that the demand takes, for candidates of shape (snapshots, k, 3)."""
    distances_m = propagation.distances_m(x_m[:, :, None], scenario.positions_m[:, None])
    link = scenario_link(scenario).at(
        propagation.snr_db(power_dbm[:, None, None], distances_m, scenario.channel)
    )
    per_packet_s = (link.packet_s + access_s / link.most_packets) / link.success
    airtime: Floats = (planned_arrivals(scenario)[:, None] * per_packet_s).sum(axis=2)
    return airtime


def placed_airtime(scenario: Scenario, placement: Placement) -> Floats:
    """In each snapshot."""
    return airtime_share(scenario, placement.power_dbm, placement.gateway_m[:, None])[:, 0]
