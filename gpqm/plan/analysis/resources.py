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
    network = plan.at(plan.window).network
    up_dbm, down_dbm = network.uplink_power_dbm, network.tree.of_parents(network.power_dbm)
    sent_dbm = {"uplink": up_dbm, "downlink": down_dbm, "both": (up_dbm + down_dbm) / 2}
    power_dbm = float(np.mean(sent_dbm[plan.direction][network.tree.by_link(1) > 0]))
    uavs = len(plan.uav_names) - plan.flight.has_fixed_gateway
    return Resources(round(power_dbm, 3), network.spectrum_mhz, uavs)
