"""A rough prediction for a plan with a backhaul, from the model of one shared channel.

Each link is one sender for each direction, and is offered all the demand that is routed over it.
"""

from typing import Any

import numpy as np

from gpqm.arrays import Floats
from gpqm.models import propagation, queueing
from gpqm.models.contention import Load, share_channel
from gpqm.plan.backhaul import links_taken
from gpqm.plan.cells import cells_of
from gpqm.plan.plan import Plan
from gpqm.scenario.mcs_table import at_width, link_model
from ns3_scenarios.defaults import BACKLOG, STANDARD_CW


def predict_backhaul(plan: Plan) -> tuple[Floats, Floats, Floats]:
    """For each snapshot and FAP: the share carried, its delay in seconds, and frames a second."""
    cells, faps, size_bytes = cells_of(plan), len(plan.fap_ids), plan.simulation.packet_bytes
    taken = links_taken(cells.parents, faps)
    first = queueing.packets_per_s(plan.demand_mbps, size_bytes)
    second = queueing.packets_per_s(plan.two_way_mbps - plan.demand_mbps, size_bytes)
    flows = np.stack([second, first] if plan.direction == "downlink" else [first, second], axis=1)
    arrivals = np.einsum("tdf,tfc->tdc", flows, taken)  # by snapshot, direction and child
    hub_power_dbm = np.take_along_axis(cells.power_dbm, cells.parents, axis=1)
    power_dbm = np.stack([cells.uplink_power_dbm, hub_power_dbm], axis=1)
    mac = np.full(arrivals.shape, float(plan.mac_queue_packets))
    mac[:, 0, :faps] *= plan.discipline != BACKLOG
    room = mac + np.einsum("tf,tfc->tc", plan.queue_packets, taken)[:, None]
    cw_min = np.stack([cells.cw_min, np.full_like(cells.cw_min, STANDARD_CW[0])], axis=1)
    cw_max = np.stack([cells.cw_max, np.full_like(cells.cw_max, STANDARD_CW[1])], axis=1)
    carried, delay_s, frames_per_s = np.zeros((3, *arrivals.shape))

    def senders(values: Any) -> Floats:
        return np.asarray(values, dtype=float).reshape(len(values), -1)

    for channel, width_mhz in set(zip(cells.channels, cells.widths_mhz, strict=True)):
        is_on = (np.array(cells.channels)[cells.parents] == channel)[:, None] & (arrivals > 0)
        snr_db = propagation.snr_db(power_dbm, cells.lengths_m[:, None], channel)
        model = link_model(*at_width(plan.radio, plan.calibration, width_mhz), size_bytes)
        # A sender that is not on this channel is given no traffic and an endless window.
        narrowest, widest = (senders(np.where(is_on, cw, 1e9)) for cw in (cw_min, cw_max))
        load = Load(
            senders(is_on * arrivals),
            senders(np.maximum(room, 1)),
            senders(np.where(mac, mac, np.inf)),
            narrowest,
            widest,
        )
        outcome = share_channel(model.at(senders(np.where(is_on, snr_db, 60))), load)
        for whole, part in zip(
            (carried, delay_s, frames_per_s), vars(outcome).values(), strict=True
        ):
            whole[is_on] = part.reshape(is_on.shape)[is_on]
    through = flows * np.where(taken[:, None], carried[:, :, None], 1).prod(axis=3)
    waited_s = np.einsum("tdc,tfc->tdf", delay_s, taken)
    frames = np.einsum(
        "tdc,tfc->tf", frames_per_s / np.maximum(taken.sum(axis=1), 1)[:, None], taken
    )
    delivered, offered = through.sum(axis=1), flows.sum(axis=1)
    mean_s = (through * waited_s).sum(axis=1) / np.maximum(delivered, 1e-12)
    return np.where(offered > 0, delivered / np.maximum(offered, 1e-12), 1), mean_s, frames
