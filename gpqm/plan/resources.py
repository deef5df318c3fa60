"""What a plan takes, which a fair comparison keeps equal: power, spectrum and UAVs."""

from dataclasses import dataclass

import numpy as np

from gpqm.plan.plan import Plan


@dataclass(frozen=True)
class Resources:
    """`power_dbm` is the mean in dBm, over the window and the links that data is sent on."""

    power_dbm: float
    spectrum_mhz: float
    uavs: float


def resources_of(plan: Plan) -> Resources:
    cells = plan.at(plan.window).cells
    up_dbm, down_dbm = cells.uplink_power_dbm, cells.tree.of_parents(cells.power_dbm)
    sent_dbm = {"uplink": up_dbm, "downlink": down_dbm, "both": (up_dbm + down_dbm) / 2}
    power_dbm = float(np.mean(sent_dbm[plan.direction][cells.tree.by_link(1) > 0]))
    uavs = len(plan.uav_names) - plan.flight.has_fixed_gateway
    return Resources(round(power_dbm, 3), cells.spectrum_mhz, uavs)
