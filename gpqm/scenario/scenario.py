"""A scenario: where the FAPs are and what they ask for, each second, and the settings."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bonnmotion.recording import Origin
from gpqm.airspace.airspace import NO_LIMITS, Airspace
from gpqm.arrays import DECIMALS, Flags, Floats, Ints, Snapshots, cut
from gpqm.scenario.ground_users import GroundUsers
from gpqm.scenario.keys.settings import Settings
from gpqm.scenario.mcs_table import McsTable, at_width, paper_table
from gpqm.site.site import FREE_SPACE, Site

# The keys that may hold a value for each FAP, with their sections.
KEYS_BY_FAP = {"loss_target": "planner", "delay_target_ms": "planner", "fap_max_power_dbm": "radio"}


@dataclass(frozen=True)
class UnderWay:
    """Where the hubs of a network in flight are, and each one's channel and width, which stay."""

    hubs_m: Floats
    channels: tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Scenario:
    """Arrays run over snapshots, then FAPs, then x, y, z.

    `venue_m` holds the lowest and the highest corner. `others_m` holds the UAVs of other clusters,
    which this one's gateway must also keep clear of. `files` lists what was read. With
    `held_power_dbm`, of shape (snapshots, 1 or hubs), the cluster flies with that power.
    Where traffic goes both ways, `demand_mbps` is the uplink's and `downlink_mbps` the other.
    `origin` places (0, 0, 0) on Earth. `fap_names` holds the trace's names, if it has any.
    `relays` is the number to place, which the planner settles where the settings say "auto".
    A planner that goes by another radio map than the `site`'s has that as its `belief`.
    `margin_db` is what the planner adds to a power rule's power, against the shadowing.
    `venue_follows_tracks` says that the venue was fitted to where the FAPs will fly.
    `height_doubt` says why the trace's heights above the ground are a guess, if they are.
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
    downlink_mbps: Floats | None = None
    users: GroundUsers | None = None
    origin: Origin | None = None
    fap_names: tuple[str, ...] = ()
    relays: int = 0
    site: Site = FREE_SPACE
    belief: Site | None = None
    under_way: UnderWay | None = None
    venue_follows_tracks: bool = False
    height_doubt: str = ""
    margin_db: float = 0.0

    @property
    def radio_map(self) -> Site:
        return self.belief or self.site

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
    def return_mbps(self) -> Floats:
        """The demand in the second direction, which is 0 unless traffic goes both ways."""
        return 0 * self.demand_mbps if self.downlink_mbps is None else self.downlink_mbps

    @property
    def uavs_m(self) -> Floats:
        """Everything that the gateway keeps its separation from."""
        return np.concatenate([self.positions_m, self.others_m], axis=1)

    @property
    def flight_box_m(self) -> Floats:
        """The part of the venue that is high enough."""
        box_m = self.venue_m.copy()
        box_m[0, 2] = max(box_m[0, 2], self.settings.planner.min_altitude_m)
        return box_m

    def airspace(self, *more_m: Floats) -> Airspace:
        """That of a hub, which also keeps clear of the UAVs on these tracks."""
        limits = {key: getattr(self.settings.planner, key) for key in ("separation_m", *NO_LIMITS)}
        uavs_m = np.hstack([self.uavs_m, *more_m])
        return Airspace(self.flight_box_m, uavs_m, buildings=self.site.buildings, **limits)

    def changed(self, section: str, **values: object) -> "Scenario":
        return replace(self, settings=self.settings.changed(section, **values))

    def at(self, snapshots: Snapshots) -> "Scenario":
        return cut(self, snapshots, "fap_ids", "venue_m")

    def scaled(self, load: float) -> "Scenario":
        downlink_mbps = None if self.downlink_mbps is None else load * self.downlink_mbps
        return replace(self, demand_mbps=load * self.demand_mbps, downlink_mbps=downlink_mbps)

    def at_unit_load(self) -> "Scenario":
        """Scale the mean demand to 1 Mbit/s, rounded so that every load gives the same numbers.

        A search that compares airtimes then ends at the same layout, whatever the load.
        """
        unit = self.scaled(1 / (float((self.demand_mbps + self.return_mbps).mean()) or 1.0))
        downlink_mbps = None if unit.downlink_mbps is None else unit.downlink_mbps.round(DECIMALS)
        return replace(
            unit, demand_mbps=unit.demand_mbps.round(DECIMALS), downlink_mbps=downlink_mbps
        )

    def cluster(self, members: Flags, channel: int, width_mhz: int | None = None) -> "Scenario":
        """These FAPs on this channel, within the power that the region allows there."""
        radio = self.settings.radio
        radio, calibration = at_width(radio, self.calibration, width_mhz or radio.channel_width_mhz)
        settings = self.settings.changed(
            "radio",
            channel_width_mhz=radio.channel_width_mhz,
            max_power_dbm=min(radio.max_power_dbm, radio.channel_limits_dbm[channel]),
        )
        for key, section in KEYS_BY_FAP.items():
            if isinstance(values := getattr(getattr(settings, section), key), list):
                settings = settings.changed(section, **{key: np.array(values)[members].tolist()})
        return replace(
            self,
            settings=settings,
            positions_m=self.positions_m[:, members],
            demand_mbps=self.demand_mbps[:, members],
            downlink_mbps=None if self.downlink_mbps is None else self.downlink_mbps[:, members],
            calibration=calibration,
            fap_ids=self.fap_ids[members],
            others_m=np.concatenate([self.others_m, self.positions_m[:, ~members]], axis=1),
            channel=channel,
        )
