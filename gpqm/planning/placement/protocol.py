"""What a placement is given and returns, for one gateway with its FAPs and relays."""

from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from gpqm.arrays import Flags, Floats, Ints
from gpqm.planning.links.layout import Channel, Layout, flows_sharing, table_for
from gpqm.planning.links.loads import Loads
from gpqm.scenario.scenario import Scenario


def _absent() -> Any:
    return field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True)
class Placement:
    """Arrays run over snapshots, then over FAPs, relays or children, and then over x, y, z.

    `capacity_mbps` is each FAP's fair share at its `mcs`, and `relay_capacity_mbps` each flow's on
    a relay's link. A power is that of the hub's whole cell, before any UAV's own limit.
    `infeasible` marks the snapshots that best effort let through. If there are `alternatives`,
    each gets its queues too, and a trial picks the best. One that `needs_its_mcs` has chosen its
    power for them, so planned rates are those.
    """

    gateway_m: Floats
    power_dbm: Floats
    mcs: Ints
    capacity_mbps: Floats
    infeasible: Flags
    notes: tuple[str, ...] = ()
    relays_m: Floats = _absent()  # noqa: RUF009 (it is a field)
    relay_power_dbm: Floats = _absent()  # noqa: RUF009
    relay_capacity_mbps: Floats = _absent()  # noqa: RUF009
    parents: Ints = _absent()  # noqa: RUF009
    channels: tuple[Channel, ...] = ()
    relay_mcs: Ints = _absent()  # noqa: RUF009
    needs_its_mcs: bool = False
    alternatives: tuple["Placement", ...] = ()

    @staticmethod
    def of(
        layout: Layout, power_dbm: Floats, mcs: Ints, shares_mbps: Floats, infeasible: Flags
    ) -> "Placement":
        """From a power for each hub, and an MCS and a share for each child's link."""
        faps = layout.tree.faps
        return Placement(
            gateway_m=layout.hubs_m[:, 0],
            power_dbm=power_dbm[:, 0],
            mcs=mcs[:, :faps],
            capacity_mbps=shares_mbps[:, :faps],
            infeasible=infeasible,
            relays_m=layout.hubs_m[:, 1:],
            relay_power_dbm=power_dbm[:, 1:],
            relay_capacity_mbps=shares_mbps[:, faps:],
            relay_mcs=mcs[:, faps:],
            parents=layout.parents,
            channels=layout.channels,
        )

    @property
    def layout(self) -> Layout:
        hubs_m = np.hstack([self.gateway_m[:, None], self.relays_m])
        return Layout(hubs_m, self.parents, self.channels)

    @property
    def hub_power_dbm(self) -> Floats:
        return np.column_stack([self.power_dbm, self.relay_power_dbm])

    def at_power(self, power_dbm: Floats) -> "Placement":
        """With one power for all hubs or one for each, within what their channels allow."""
        allowed_dbm = np.minimum(power_dbm, self.layout.limits_dbm)
        return replace(self, power_dbm=allowed_dbm[:, 0], relay_power_dbm=allowed_dbm[:, 1:])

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
    return Placement.of(layout, limits_dbm, mcs, shares_mbps, np.zeros(len(mcs), dtype=bool))


class PlacementPolicy(Protocol):
    def __call__(self, scenario: Scenario, /) -> Placement:
        """Place one cluster's gateway and its `scenario.relays` relays, in every snapshot.

        The planner gives the result `scenario.held_power_dbm`, unless that is None.
        """
