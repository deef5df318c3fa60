"""The network: its UAVs, radios, links and flows in every snapshot.

The planner makes it, `plan_file.py` stores it, and both engines simulate it. `tree.py` says how
hubs, children and hops are numbered.
"""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from ns3_scenarios.classes import Mix, TrafficClass
from ns3_scenarios.edca import BEST_EFFORT, STANDARD_EDCA, Edca
from ns3_scenarios.tree import Flags, Floats, Ints, Tree

Direction = Literal["uplink", "downlink", "both"]
# A plan file keeps this many decimals. A run rounds alike, so a plan in memory flies as its file
# does.
DECIMALS = 6


@dataclass(frozen=True)
class Flows:
    """Each flow is one class's traffic between a FAP and its gateway, in one direction.

    The flows run over the classes, then the directions, and then the FAPs. Without a `mix` there
    is one class, whose source the run chooses. `faps` and `is_downlink` have an entry for each
    flow. `demand_mbps` has shape (snapshots, flows), and `queue_packets` (snapshots, flows, hops),
    with 0 at a hop that is not taken.
    """

    faps: Ints
    is_downlink: Flags
    demand_mbps: Floats
    queue_packets: Ints
    mix: Mix | None = None

    @classmethod
    def of(
        cls, direction: Direction, demands_mbps: Any, packets: Any, mix: Mix | None = None
    ) -> "Flows":
        """Join the flows of each class and direction, which come as arrays by snapshot and FAP."""
        ways = {"uplink": [False], "downlink": [True], "both": [False, True]}[direction]
        ways *= len(mix.classes) if mix else 1
        faps = demands_mbps[0].shape[1]
        return cls(
            faps=np.tile(np.arange(faps), len(ways)),
            is_downlink=np.repeat(ways, faps),
            demand_mbps=np.hstack([*demands_mbps[: len(ways)]]),
            queue_packets=np.hstack([*packets[: len(ways)]]),
            mix=mix,
        )

    @property
    def classes(self) -> tuple[TrafficClass, ...]:
        return self.mix.classes if self.mix else ()

    @property
    def order_rows(self) -> Ints:
        """Each flow's row in `Steering.packets`, which has two directions for each class."""
        per_class = len(self.faps) // (len(self.classes) or 1)
        return np.asarray(2 * (np.arange(len(self.faps)) // per_class) + self.is_downlink)

    def by_class(self, values: Any) -> Any:
        """Split the second axis, that of the flows, into classes, directions and FAPs."""
        shape = len(self.classes) or 1, -1, self.faps.max() + 1
        return values.reshape(len(values), *shape, *values.shape[2:])

    @property
    def direction(self) -> Direction:
        if self.is_downlink.all():
            return "downlink"
        return "both" if self.is_downlink.any() else "uplink"

    def by_fap(self, values: Any, is_downlink: bool) -> Any:
        """From a value for each snapshot and flow to each FAP's sum in one direction."""
        is_counted = self.is_downlink == is_downlink
        sums = np.zeros((len(values), self.faps.max() + 1, *values.shape[2:]), values.dtype)
        np.add.at(sums.swapaxes(0, 1), self.faps[is_counted], values.swapaxes(0, 1)[is_counted])
        return sums


@dataclass(frozen=True)
class Network:
    """Arrays run over snapshots first.

    Each hub has a position, a power, a channel and a width. Each child has a link to its parent,
    with a power, contention windows and an MCS, which is -1 where none is planned.
    """

    tree: Tree
    hubs_m: Floats
    power_dbm: Floats
    channels: tuple[int, ...]
    widths_mhz: tuple[int, ...]
    faps_m: Floats
    uplink_power_dbm: Floats
    cw_min: Ints
    cw_max: Ints
    mcs: Ints
    flows: Flows

    def at(self, snapshots: slice | Ints) -> "Network":
        arrays = {name: each[snapshots] for name, each in self._arrays.items()}
        flows = replace(
            self.flows,
            demand_mbps=self.flows.demand_mbps[snapshots],
            queue_packets=self.flows.queue_packets[snapshots],
        )
        tree = replace(self.tree, parents=self.parents[snapshots])
        return replace(self, tree=tree, flows=flows, **arrays)

    def rounded(self) -> "Network":
        """Round the network to the decimals that a plan file keeps."""
        arrays = {name: each.round(DECIMALS) for name, each in self._arrays.items()}
        return replace(self, **arrays).with_demand(self.flows.demand_mbps.round(DECIMALS))

    def at_power(self, power_dbm: Floats) -> "Network":
        """Every radio sends at its hub's power."""
        return replace(self, power_dbm=power_dbm, uplink_power_dbm=self.tree.of_parents(power_dbm))

    def with_demand(self, *demands_mbps: Floats) -> "Network":
        """The arrays' columns go to the flows in turn."""
        demand_mbps = np.hstack(demands_mbps)[:, : len(self.flows.faps)]
        return replace(self, flows=replace(self.flows, demand_mbps=demand_mbps))

    def with_queues(self, *packets: Ints) -> "Network":
        """The arrays' columns go to the flows in turn. A hop that is not taken gets no queue."""
        sizes = np.hstack(packets)[:, : len(self.flows.faps)]
        taken = self.tree.hops_taken[:, self.flows.faps]
        return replace(self, flows=replace(self.flows, queue_packets=taken * sizes))

    @property
    def _arrays(self) -> dict[str, Any]:
        return {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}

    @property
    def parents(self) -> Ints:
        return self.tree.parents

    @property
    def gateway_of(self) -> Ints:
        """Each FAP's gateway."""
        tree = replace(self.tree, parents=self.parents[:1])
        return np.asarray(tree.hubs_above[0, : tree.faps, : tree.gateways].argmax(axis=1))

    @property
    def up_mbps(self) -> Floats:
        return np.asarray(self.flows.by_fap(self.flows.demand_mbps, is_downlink=False))

    @property
    def down_mbps(self) -> Floats:
        return np.asarray(self.flows.by_fap(self.flows.demand_mbps, is_downlink=True))

    @property
    def up_packets(self) -> Ints:
        return np.asarray(self.flows.by_fap(self.flows.queue_packets, is_downlink=False))

    @property
    def down_packets(self) -> Ints:
        return np.asarray(self.flows.by_fap(self.flows.queue_packets, is_downlink=True))

    @property
    def children_m(self) -> Floats:
        return np.hstack([self.faps_m, self.hubs_m[:, self.tree.gateways :]])

    @property
    def parents_m(self) -> Floats:
        return np.take_along_axis(self.hubs_m, self.parents[..., None], axis=1)

    @property
    def uavs_m(self) -> Floats:
        """In the order in which results number them: FAPs, gateways, relays."""
        return np.hstack([self.faps_m, self.hubs_m])

    @property
    def lengths_m(self) -> Floats:
        """The length of each child's link."""
        return np.asarray(np.linalg.norm(self.children_m - self.parents_m, axis=2))

    def edca_of(self, hub: int) -> tuple[Edca, ...]:
        """Return each access category's parameters in a hub's cell. Relays take gateway 0's."""
        mix = self.flows.mix
        return mix.edca[hub if hub < self.tree.gateways else 0] if mix else STANDARD_EDCA

    @property
    def radio_settings(self) -> tuple[Any, Any, Any]:
        """The power, cw_min and cw_max of the hubs' radios, and then of the children's."""
        of_hubs = [self.edca_of(hub)[BEST_EFFORT] for hub in range(self.tree.hubs)]
        each_snapshot = np.ones(self.power_dbm.shape, np.int64)
        return (
            np.hstack([self.power_dbm, self.uplink_power_dbm]),
            np.hstack([each_snapshot * [each.cw_min for each in of_hubs], self.cw_min]),
            np.hstack([each_snapshot * [each.cw_max for each in of_hubs], self.cw_max]),
        )

    @property
    def cell_power_dbm(self) -> Floats:
        """The power of the loudest radio in each cell, which is a hub with its children."""
        return np.maximum(self.power_dbm, self.tree.most_by_hub(self.uplink_power_dbm, -np.inf))

    @property
    def media(self) -> dict[tuple[int, int], Flags]:
        """Each channel in use with its width, and which children are on it in each snapshot."""
        on_channel = self.tree.of_parents(self.channels)
        distinct = dict.fromkeys(zip(self.channels, self.widths_mhz, strict=True))
        return {medium: on_channel == medium[0] for medium in distinct}

    @property
    def spectrum_mhz(self) -> int:
        return sum(width_mhz for _, width_mhz in self.media)


def members_m(children_m: Floats, is_member: Flags) -> Floats:
    """The positions of the children that are ever marked, for the distances between them.

    While a child is not marked, a marked child stands in for it, and so adds no distance.
    """
    first_m = np.take_along_axis(children_m, is_member.argmax(axis=1)[:, None, None], axis=1)
    return np.where(is_member[..., None], children_m, first_m)[:, is_member.any(axis=0)]
