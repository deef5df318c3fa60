"""A network of any number of hubs. A cell is a hub, and the children on its channel."""

from dataclasses import dataclass

import numpy as np

from gpqm.arrays import Flags, Floats, Ints
from gpqm.models.propagation import distances_m
from gpqm.plan.tree import Tree


@dataclass(frozen=True)
class Cells:
    """Arrays run over snapshots first. `tree.py` says how hubs, children and hops are counted.

    Each hub has a position, a power, a channel and a width. Each child has a power and contention
    windows toward its parent. Each FAP has a demand each way, and a queue each way at each hop.
    What is not used is 0.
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
    up_mbps: Floats
    down_mbps: Floats
    up_packets: Ints
    down_packets: Ints

    @property
    def parents(self) -> Ints:
        return self.tree.parents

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
        """Of each child's link."""
        return distances_m(self.children_m, self.parents_m)

    @property
    def cell_power_dbm(self) -> Floats:
        """That of each cell's loudest radio."""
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

    While one is not marked, another that is stands in for it, and so adds no distance.
    """
    first_m = np.take_along_axis(children_m, is_member.argmax(axis=1)[:, None, None], axis=1)
    return np.where(is_member[..., None], children_m, first_m)[:, is_member.any(axis=0)]
