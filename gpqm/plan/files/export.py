"""Plans for other tools: CSV, and a BonnMotion trace."""

import csv
import io

import numpy as np

from bonnmotion import Trace
from gpqm.plan.plan import Plan

_HEADER = ("time_s", "role", "index", "gateway", "channel", "x_m", "y_m", "z_m", "power_dbm")
_FAP_COLUMNS = ("demand_mbps", "mcs", "queue_packets", "cw_min", "cw_max")


def plan_csv(plan: Plan) -> str:
    """A row for each snapshot and UAV."""
    network, faps, gateways = plan.network, len(plan.gateway_of), len(plan.channels)
    relays = len(network.channels) - gateways
    uavs = [("fap", index) for index in range(faps)] + [("gateway", g) for g in range(gateways)]
    uavs += [("relay", index) for index in range(relays)]
    children = plan.child_uavs
    gateway_of = [
        *plan.gateway_of,
        *range(gateways),
        *network.tree.hubs_above[0, faps:].argmax(axis=1),
    ]
    positions_m = network.uavs_m
    power_dbm = np.hstack([network.uplink_power_dbm[:, :faps], network.power_dbm])
    with io.StringIO() as file:
        out = csv.writer(file, lineterminator="\n")
        out.writerow((*_HEADER, *_FAP_COLUMNS, "infeasible", "fap_id", "sends_to"))
        for at, time_s in enumerate(plan.times_s):
            receivers: list[list[str]] = [[] for _ in uavs]
            for child, hub in zip(children, faps + network.parents[at], strict=True):
                if plan.direction != "downlink":
                    receivers[child].append("{} {}".format(*uavs[hub]))
                if plan.direction != "uplink":
                    receivers[hub].append("{} {}".format(*uavs[child]))
            for uav, (role, index) in enumerate(uavs):
                channel = network.channels[network.parents[at, uav] if uav < faps else uav - faps]
                row = [time_s, role, index, gateway_of[uav], channel, *positions_m[at, uav]]
                row.append(power_dbm[at, uav])
                row += [getattr(plan, name)[at, uav] if uav < faps else "" for name in _FAP_COLUMNS]
                row += [int(plan.infeasible[at]), plan.fap_ids[uav] if uav < faps else ""]
                out.writerow([*row, "; ".join(receivers[uav])])
        return file.getvalue()


def plan_trace(plan: Plan) -> Trace:
    """The FAPs, then the gateways, and then the relays."""
    tracks_m = plan.network.uavs_m
    waypoints = [
        np.column_stack([plan.times_s, track_m]) for track_m in tracks_m.transpose(1, 0, 2)
    ]
    # A .params file has no way to say that a venue starts elsewhere than at the origin.
    size_m = (
        {} if plan.venue_m[0].any() else dict(zip("xyz", plan.venue_m[1].tolist(), strict=True))
    )
    return Trace(dict(enumerate(waypoints)), 3, size_m)
