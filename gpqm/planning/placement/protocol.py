"""What a placement is given and returns, for one gateway with its FAPs and relays."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from gpqm.arrays import Flags, Floats, Ints
from gpqm.planning.links.layout import Layout, flows_sharing, table_for
from gpqm.planning.links.loads import Loads
from gpqm.scenario.scenario import Scenario


@dataclass(frozen=True)
class Placement:
    """A layout with its powers and rates. Arrays run over snapshots, and then hubs or children.

    `shares_mbps` is each flow's fair share of a child's link at its `link_mcs`. A power is that of
    the hub's whole cell, before any UAV's own limit. `infeasible` marks the snapshots that best
    effort let through. If there are `alternatives`, each gets its queues too, and a trial picks the
    best. A placement that `needs_its_mcs` chose its power for them, so planned rates are those.
    """

    layout: Layout
    hub_power_dbm: Floats
    link_mcs: Ints
    shares_mbps: Floats
    infeasible: Flags
    notes: tuple[str, ...] = ()
    needs_its_mcs: bool = False
    alternatives: tuple["Placement", ...] = ()

    @property
    def gateway_m(self) -> Floats:
        return self.layout.hubs_m[:, 0]

    @property
    def relays_m(self) -> Floats:
        return self.layout.hubs_m[:, 1:]

    @property
    def power_dbm(self) -> Floats:
        return self.hub_power_dbm[:, 0]

    @property
    def mcs(self) -> Ints:
        return self.link_mcs[:, : self.layout.tree.faps]

    @property
    def capacity_mbps(self) -> Floats:
        return self.shares_mbps[:, : self.layout.tree.faps]

    def at_power(self, power_dbm: Floats) -> "Placement":
        """With one power for all hubs or one for each, within what their channels allow."""
        return replace(self, hub_power_dbm=np.minimum(power_dbm, self.layout.limits_dbm))

    def louder(self, margin_db: ArrayLike) -> "Placement":
        return self.at_power(self.hub_power_dbm + np.asarray(margin_db))


def placement_at(loads: Loads, layout: Layout) -> Placement:
    """Each link gets the highest row of its table that its SNR reaches, or else the lowest row."""
    scenario, shape = loads.scenario, layout.parents.shape
    mcs, shares_mbps = np.zeros(shape, np.int64), np.zeros(shape)
    for hub, channel in enumerate(layout.channels):
        table, is_own = table_for(scenario, channel), layout.parents == hub
        snr_db = loads.snr_db(*loads.to_hub(layout, hub))[is_own]
        rows = np.maximum(np.searchsorted(table.snr_db, snr_db + 1e-9, side="right") - 1, 0)
        mcs[is_own], shares_mbps[is_own] = np.array(table.mcs)[rows], table.shares_mbps(1)[rows]
    shares_mbps /= flows_sharing(scenario, layout)
    limits_dbm = np.tile(layout.limits_dbm, (len(mcs), 1))
    return Placement(layout, limits_dbm, mcs, shares_mbps, np.zeros(len(mcs), dtype=bool))


class PlacementPolicy(Protocol):
    def __call__(self, scenario: Scenario, /) -> Placement:
        """Place one cluster's gateway and its `scenario.relays` relays, in every snapshot.

        The planner gives the result `scenario.held_power_dbm`, unless that is None.
        """
