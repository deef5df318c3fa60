"""Where the hubs fly, who is whose parent, and on which channels. Hub 0 is the gateway."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gpqm.arrays import Flags, Floats, Ints


class Channel(NamedTuple):
    """`power_dbm` is the most that the scenario and its region allow on it."""

    number: int
    width_mhz: int
    power_dbm: float


@dataclass(frozen=True)
class Layout:
    """Shapes are (snapshots, hubs, 3) and (snapshots, children). Each hub has a channel."""

    hubs_m: Floats
    parents: Ints
    channels: tuple[Channel, ...]

    @property
    def hubs(self) -> int:
        return len(self.channels)

    @property
    def sharing(self) -> Floats:
        """Shape (hubs, distinct channels): 1 where a hub is on a channel."""
        distinct = dict.fromkeys(self.channels)
        return np.array([[own == each for each in distinct] for own in self.channels], dtype=float)

    def moved(self, hub: int, track_m: Floats) -> "Layout":
        hubs_m = self.hubs_m.copy()
        hubs_m[:, hub] = track_m
        return replace(self, hubs_m=hubs_m)

    def of_parents(self, by_hub: Floats) -> Floats:
        """From a value for each snapshot and hub to that of each child's parent."""
        whole = np.broadcast_to(by_hub, self.hubs_m.shape[:2])
        return np.take_along_axis(whole, self.parents, axis=1)


@dataclass(frozen=True)
class Placed:
    """A layout with each hub's power, and the MCS and each flow's share on each child's link."""

    layout: Layout
    power_dbm: Floats
    mcs: Ints
    shares_mbps: Floats
    infeasible: Flags
