"""A scenario: where the FAPs are and what they ask for, each second, and the settings."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gpqm.arrays import Flags, Floats, Ints
from gpqm.scenario.mcs_table import McsTable, paper_table
from gpqm.scenario.settings import Settings


@dataclass(frozen=True)
class Scenario:
    """Arrays run over snapshots, then FAPs, then x, y, z.

    `venue_m` holds the lowest and the highest corner. `others_m` holds the UAVs of other clusters,
    which this one's gateway must also keep clear of. `files` lists what was read. With
    `held_power_dbm`, the cluster flies with that power, whatever its scheme would choose.
    """

    name: str
    settings: Settings
    times_s: Floats
    positions_m: Floats
    demand_mbps: Floats
    fap_ids: Ints
    venue_m: Floats
    channel: int
    calibration: McsTable | None
    others_m: Floats
    files: tuple[Path, ...]
    held_power_dbm: Floats | None = None

    @property
    def faps(self) -> int:
        return len(self.fap_ids)

    @property
    def table(self) -> McsTable:
        """The table that GPQM plans with."""
        radio = self.settings.radio
        return self.calibration or paper_table(radio.profile, radio.efficiency)

    @property
    def channel_limits_dbm(self) -> dict[int, float]:
        """The channels that may be used, the best first, each with the power that it allows."""
        return self.settings.radio.channel_limits_dbm

    @property
    def uavs_m(self) -> Floats:
        """Everything that the gateway keeps its separation from."""
        return np.concatenate([self.positions_m, self.others_m], axis=1)

    def at(self, snapshots: slice | NDArray[np.intp]) -> "Scenario":
        return replace(
            self,
            times_s=self.times_s[snapshots],
            positions_m=self.positions_m[snapshots],
            demand_mbps=self.demand_mbps[snapshots],
            others_m=self.others_m[snapshots],
            held_power_dbm=None if self.held_power_dbm is None else self.held_power_dbm[snapshots],
        )

    def cluster(self, members: Flags, channel: int) -> "Scenario":
        """These FAPs on this channel, within the power that the region allows there."""
        radio = self.settings.radio
        allowed_dbm = self.channel_limits_dbm[channel]
        settings = self.settings.changed(
            "radio", max_power_dbm=min(radio.max_power_dbm, allowed_dbm)
        )
        if isinstance(targets := settings.planner.loss_target, list):
            settings = settings.changed("planner", loss_target=np.array(targets)[members].tolist())
        return replace(
            self,
            settings=settings,
            positions_m=self.positions_m[:, members],
            demand_mbps=self.demand_mbps[:, members],
            fap_ids=self.fap_ids[members],
            others_m=np.concatenate([self.others_m, self.positions_m[:, ~members]], axis=1),
            channel=channel,
        )
