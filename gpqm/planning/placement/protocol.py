"""What a placement is given and returns, for one gateway and its FAPs."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gpqm.arrays import Flags, Floats, Ints
from gpqm.models import propagation
from gpqm.scenario.scenario import Scenario


@dataclass(frozen=True)
class Placement:
    """Arrays run over snapshots, and then over x, y, z or over FAPs.

    `capacity_mbps` is each FAP's fair share at its `mcs`. `infeasible` marks the snapshots that
    best effort let through.
    """

    gateway_m: Floats
    power_dbm: Floats
    mcs: Ints
    capacity_mbps: Floats
    infeasible: Flags
    notes: tuple[str, ...] = ()


def placement_at(
    scenario: Scenario, gateway_m: Floats, power_dbm: Floats, infeasible: Flags
) -> Placement:
    """Each FAP gets the highest row of the table that its SNR reaches, or else the lowest row."""
    table = scenario.table
    snr_db = link_snr_db(scenario, gateway_m, power_dbm)
    rows = np.maximum(np.searchsorted(table.snr_db, snr_db + 1e-9, side="right") - 1, 0)
    shares_mbps = table.shares_mbps(scenario.faps)[rows]
    return Placement(gateway_m, power_dbm, np.array(table.mcs)[rows], shares_mbps, infeasible)


def link_snr_db(scenario: Scenario, gateway_m: Floats, power_dbm: Floats) -> Floats:
    distances_m = propagation.distances_m(gateway_m[:, None], scenario.positions_m)
    return propagation.snr_db(power_dbm[:, None], distances_m, scenario.channel)


class PlacementPolicy(Protocol):
    def __call__(self, scenario: Scenario, /) -> Placement:
        """Place the gateway of one cluster in every snapshot."""
