"""What a plan's site does to its links."""

import numpy as np

from gpqm.arrays import Flags, Floats
from gpqm.models import propagation
from gpqm.plan.plan import Plan
from gpqm.scenario.mcs_table import at_width, paper_table

_WORTH_TELLING_DB = 1.0
_AUDIBLE_DB = propagation.PREAMBLE_DBM - propagation.NOISE_DBM


def blocked_links(plan: Plan) -> Flags:
    """By snapshot and child: whether a building or the terrain stands in the line of sight."""
    return plan.site.obstruction_m(plan.network.children_m, plan.network.parents_m) > 0


def site_warning(plan: Plan) -> str | None:
    """Where the site takes a link below the SNR of its planned MCS, or cuts it off."""
    network = plan.network
    snr_db, loss_db, needed_db = budgets_db(plan)
    is_broken = (loss_db > _WORTH_TELLING_DB) & (snr_db < needed_db - _WORTH_TELLING_DB)
    if not (is_broken := is_broken & (network.tree.by_link(1) > 0)).any():
        return None
    at, child = np.unravel_index(np.where(is_broken, snr_db, np.inf).argmin(), snr_db.shape)
    cut_off = (is_broken & (snr_db < _AUDIBLE_DB)).any(axis=1).sum()
    return (
        f"the site breaks planned links in {is_broken.any(axis=1).sum()} of {len(snr_db)} "
        f"snapshots, and cuts one off in {cut_off}. At {plan.times_s[at]:g} s it takes "
        f"{loss_db[at, child]:.0f} dB from {plan.uav_names[plan.child_uavs[child]]}, which has "
        f"{snr_db[at, child]:.0f} dB of the {needed_db[at, child]:.0f} that it needs. The scheme "
        "`airtime` plans by the map, and `airtime@limit` does so at full power"
    )


def budgets_db(plan: Plan) -> Floats:
    """Each link's SNR, its loss beyond free space, and the SNR that its MCS needs."""
    network = plan.network
    power_dbm = np.minimum(network.uplink_power_dbm, network.tree.of_parents(network.power_dbm))
    mcs = network.mcs
    found_db = np.zeros((3, *mcs.shape))
    for (channel, width_mhz), is_on in network.media.items():
        radio, table = at_width(plan.radio, plan.calibration, width_mhz)
        table = table or paper_table(radio.profile, radio.efficiency)
        snr_db = plan.site.snr_db(power_dbm, network.children_m, network.parents_m, channel)
        loss_db = propagation.snr_db(power_dbm, network.lengths_m, channel) - snr_db
        needed_db = np.where(mcs < 0, _AUDIBLE_DB, np.interp(mcs, table.mcs, table.snr_db))
        found_db = np.where(is_on, [snr_db, loss_db, needed_db], found_db)
    return found_db
