"""Who sends to whom, and the sums along each flow's way.

The hubs are the gateways and then the relays. The children are the FAPs and then the relays. Each
child has a link to one hub, its parent. A FAP's flow takes hops: hop 0 is the FAP's own link, and
hop k + 1 is relay k's link, if the flow passes that relay.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Tree:
    """`parents` has shape (snapshots, children)."""

    parents: Ints
    faps: int
    gateways: int = 1

    @property
    def relays(self) -> int:
        return int(self.parents.shape[1]) - self.faps

    @property
    def hubs(self) -> int:
        return self.gateways + self.relays

    @property
    def hubs_above(self) -> Flags:
        """Which hubs each child's traffic passes, shape (snapshots, children, hubs)."""
        roots = np.tile(np.arange(self.gateways), (len(self.parents), 1))
        parent_of_hub = np.hstack([roots, self.parents[:, self.faps :]])
        passed, hub = np.zeros((*self.parents.shape, self.hubs), dtype=bool), self.parents
        for _ in range(self.relays + 1):
            np.put_along_axis(passed, hub[..., None], True, axis=2)
            hub = np.take_along_axis(parent_of_hub, hub, axis=1)
        return passed

    @property
    def hops_taken(self) -> Flags:
        """Shape (snapshots, FAPs, hops)."""
        own = np.ones((len(self.parents), self.faps, 1), dtype=bool)
        return np.dstack([own, self.hubs_above[:, : self.faps, self.gateways :]])

    def way_up(self, snapshot: int, fap: int) -> list[int]:
        """A flow's hops in their order, from its FAP to the gateway."""
        hops, parent = [0], int(self.parents[snapshot, fap])
        while (relay := parent - self.gateways) >= 0:
            hops.append(relay + 1)
            parent = int(self.parents[snapshot, self.faps + relay])
        return hops

    def of_parents(self, by_hub: Any) -> Any:
        """From a value for each hub, in each snapshot or in all, to that of each child's parent."""
        whole = np.broadcast_to(by_hub, (len(self.parents), self.hubs))
        return np.take_along_axis(whole, self.parents, axis=1)

    def most_by_hub(self, by_child: Floats, least: float) -> Floats:
        """The largest value among each hub's children, and no less than `least`."""
        is_own = self.parents[..., None] == np.arange(self.hubs)
        return np.asarray(np.where(is_own, by_child[..., None], least).max(axis=1, initial=least))

    def by_hop(self, by_child: Any) -> Any:
        """From a value for each child's link to one for each flow and hop, taken or not."""
        of_relays = by_child[:, None, self.faps :].repeat(self.faps, axis=1)
        return np.dstack([by_child[:, : self.faps], of_relays])

    def by_link(self, by_hop: Any) -> Any:
        """For each child's link, the sum over the flows that take it. `by_hop` is broadcast."""
        taken = self.hops_taken * by_hop
        return np.hstack([taken[..., 0], taken[..., 1:].sum(axis=1)])
