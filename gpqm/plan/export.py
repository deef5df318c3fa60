"""Plans for other tools: CSV, and a BonnMotion trace."""

import csv
from pathlib import Path

import numpy as np

from bonnmotion import Trace, write_movements
from gpqm.plan.plan import Plan

_HEADER = ("time_s", "role", "index", "gateway", "channel", "x_m", "y_m", "z_m", "power_dbm")
_FAP_COLUMNS = ("demand_mbps", "mcs", "queue_packets", "cw_min", "cw_max")


def write_plan_csv(plan: Plan, path: Path) -> None:
    """A row for each snapshot and UAV."""
    faps = len(plan.gateway_of)
    uavs = [("fap", index, gateway) for index, gateway in enumerate(plan.gateway_of)]
    uavs += [("gateway", index, index) for index in range(len(plan.channels))]
    receivers: list[list[str]] = [[] for _ in uavs]
    for sender, receiver in plan.hops:
        receivers[sender].append("{} {}".format(*uavs[receiver][:2]))
    with path.open("w", newline="", encoding="utf-8") as file:
        out = csv.writer(file, lineterminator="\n")
        out.writerow((*_HEADER, *_FAP_COLUMNS, "infeasible", "fap_id", "sends_to"))
        for at, time_s in enumerate(plan.times_s):
            positions_m = [*plan.fap_positions_m[at], *plan.gateway_positions_m[at]]
            for uav, (role, index, gateway) in enumerate(uavs):
                row = [time_s, role, index, gateway, plan.channels[gateway], *positions_m[uav]]
                row.append(plan.power_dbm[at, gateway])
                row += [getattr(plan, name)[at, uav] if uav < faps else "" for name in _FAP_COLUMNS]
                row += [int(plan.infeasible[at]), plan.fap_ids[uav] if uav < faps else ""]
                out.writerow([*row, "; ".join(receivers[uav])])


def write_plan_trace(plan: Plan, path: Path) -> None:
    """The FAPs, and then the gateways."""
    tracks_m = np.concatenate([plan.fap_positions_m, plan.gateway_positions_m], axis=1)
    waypoints = [
        np.column_stack([plan.times_s, track_m]) for track_m in tracks_m.transpose(1, 0, 2)
    ]
    # A .params file has no way to say that a venue starts elsewhere than at the origin.
    size_m = (
        {} if plan.venue_m[0].any() else dict(zip("xyz", plan.venue_m[1].tolist(), strict=True))
    )
    write_movements(Trace(dict(enumerate(waypoints)), 3, size_m), path)
