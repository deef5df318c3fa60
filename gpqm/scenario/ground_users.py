"""Ground users, and the FAP that serves each."""

from dataclasses import dataclass

import numpy as np

from gpqm.arrays import Floats, Ints, Snapshots, cut

UNCOVERED = -1


@dataclass(frozen=True)
class GroundUsers:
    """Arrays run over snapshots and users. `served_by` is a FAP's place, or UNCOVERED."""

    positions_m: Floats
    served_by: Ints

    @property
    def covered_share(self) -> Floats:
        """In each snapshot."""
        return np.asarray((self.served_by != UNCOVERED).mean(axis=1))

    def at(self, snapshots: Snapshots) -> "GroundUsers":
        return cut(self, snapshots)

    def by_fap(self, demand_mbps: Floats, faps: int) -> Floats:
        """From each user's demand to each FAP's. That of an uncovered user is lost."""
        totals_mbps = np.zeros((len(demand_mbps), faps + 1))
        np.add.at(totals_mbps, (np.arange(len(demand_mbps))[:, None], self.served_by), demand_mbps)
        return totals_mbps[:, :faps]
