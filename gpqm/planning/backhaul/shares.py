"""Each hop's MCS and fair share. Every flow on a channel has one share, on whichever link."""

import numpy as np

from gpqm.arrays import Flags, Floats
from gpqm.models import propagation
from gpqm.plan.backhaul import links_taken
from gpqm.planning.backhaul.layout import Channel, Layout, Placed
from gpqm.planning.backhaul.loads import Loads
from gpqm.scenario.mcs_table import McsTable, at_width, paper_table
from gpqm.scenario.scenario import Scenario


def table_for(scenario: Scenario, channel: Channel) -> McsTable:
    radio, table = at_width(scenario.settings.radio, scenario.calibration, channel.width_mhz)
    return table or paper_table(radio.profile, radio.efficiency)


def flows_sharing(scenario: Scenario, layout: Layout) -> Floats:
    """For each child's link, the flows that cross its channel. One that does so twice counts so."""
    directions = 1 + (scenario.settings.network.direction == "both")
    on_link = directions * links_taken(layout.parents, scenario.faps).sum(axis=1)
    on_channel = layout.sharing[layout.parents]
    totals = np.einsum("tc,tck->tk", on_link, on_channel)
    return np.asarray(np.maximum(np.einsum("tk,tck->tc", totals, on_channel), 1))


def at_full_power(loads: Loads, layout: Layout, infeasible: Flags) -> Placed:
    """Each link gets the highest row of its table that its SNR reaches, or else the lowest."""
    lengths_m, flows = loads.lengths_m(layout), flows_sharing(loads.scenario, layout)
    mcs, shares_mbps = np.zeros(layout.parents.shape, np.int64), np.zeros(layout.parents.shape)
    for hub, channel in enumerate(layout.channels):
        table, is_own = table_for(loads.scenario, channel), layout.parents == hub
        power_dbm = np.minimum(loads.weaker_dbm[:, hub], channel.power_dbm)
        snr_db = propagation.snr_db(power_dbm, lengths_m[..., hub], channel.number)[is_own]
        rows = np.maximum(np.searchsorted(table.snr_db, snr_db, side="right") - 1, 0)
        mcs[is_own], shares_mbps[is_own] = np.array(table.mcs)[rows], table.shares_mbps(1)[rows]
    power_dbm = np.tile([channel.power_dbm for channel in layout.channels], (len(mcs), 1))
    return Placed(layout, power_dbm, mcs, shares_mbps / flows, infeasible)
