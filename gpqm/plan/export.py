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
    with path.open("w", newline="", encoding="utf-8") as file:
        out = csv.writer(file, lineterminator="\n")
        out.writerow((*_HEADER, *_FAP_COLUMNS, "infeasible"))
        for at, time_s in enumerate(plan.times_s):
            for role, gateways, positions_m in (
                ("fap", plan.gateway_of, plan.fap_positions_m[at]),
                ("gateway", range(len(plan.channels)), plan.gateway_positions_m[at]),
            ):
                for index, gateway in enumerate(gateways):
                    own = [
                        getattr(plan, c)[at, index] if role == "fap" else "" for c in _FAP_COLUMNS
                    ]
                    where = (
                        time_s,
                        role,
                        index,
                        gateway,
                        plan.channels[gateway],
                        *positions_m[index],
                    )
                    out.writerow(
                        (*where, plan.power_dbm[at, gateway], *own, int(plan.infeasible[at]))
                    )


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
