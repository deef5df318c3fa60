"""The part of a plan that relays, two directions or unequal powers add.

The hubs are the gateway and then the relays: hub 0 is the gateway, and hub k is relay k - 1. The
children are the FAPs and then the relays. Each child has a hub as its parent.
"""

from dataclasses import dataclass

import numpy as np

from gpqm.arrays import Flags, Floats, Ints, Snapshots, cut


@dataclass(frozen=True)
class Backhaul:
    """Arrays run over snapshots first.

    A relay's power and channel are those toward its children, and its windows those toward its
    parent. `uplink_power_dbm` runs over the children. The queue sizes run over FAPs and then over
    relays or hubs, and are 0 where a FAP's traffic does not pass.
    """

    relay_positions_m: Floats
    relay_power_dbm: Floats
    relay_channels: tuple[int, ...]
    relay_cw_min: Ints
    relay_cw_max: Ints
    widths_mhz: tuple[int, ...]
    parents: Ints
    uplink_power_dbm: Floats
    downlink_mbps: Floats
    relay_queue_packets: Ints
    downlink_queue_packets: Ints

    def at(self, snapshots: Snapshots) -> "Backhaul":
        return cut(self, snapshots)


def hubs_above(parents: Ints, faps: int) -> Flags:
    """Which hubs each child's traffic passes, shape (snapshots, children, hubs)."""
    hubs = parents.shape[1] - faps + 1
    parent_of_hub = np.column_stack([np.zeros(len(parents), np.int64), parents[:, faps:]])
    passed, hub = np.zeros((*parents.shape, hubs), dtype=bool), parents
    for _ in range(hubs):
        np.put_along_axis(passed, hub[..., None], True, axis=2)
        hub = np.take_along_axis(parent_of_hub, hub, axis=1)
    return passed


def links_taken(parents: Ints, faps: int) -> Flags:
    """Which children's links each FAP's traffic takes, shape (snapshots, FAPs, children)."""
    own = np.broadcast_to(np.eye(faps, dtype=bool), (len(parents), faps, faps))
    return np.concatenate([own, hubs_above(parents, faps)[:, :faps, 1:]], axis=2)


def path_of(parents: list[int], faps: int, fap: int) -> list[int]:
    """The hubs from a FAP's parent up to the gateway, in one snapshot."""
    path = [parents[fap]]
    while path[-1]:
        path.append(parents[faps + path[-1] - 1])
    return path
