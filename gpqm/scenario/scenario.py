"""A scenario: where the FAPs are and what they ask for, each second, and the settings."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from bonnmotion.recording import Origin
from gpqm.airspace.airspace import NO_LIMITS, Airspace
from gpqm.airspace.band import Band
from gpqm.arrays import DECIMALS, Flags, Floats, Ints, Snapshots, cut
from gpqm.scenario.ground_users import GroundUsers
from gpqm.scenario.keys.regions import HEIGHT_LIMITS_M
from gpqm.scenario.keys.settings import Settings
from gpqm.scenario.mcs_table import McsTable, at_width, paper_table
from gpqm.site.site import FREE_SPACE, Site
from ns3_scenarios.classes import TrafficClass
from ns3_scenarios.patterns import mean_bytes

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

    With `classes`, the demand is the sum over them. `class_flows` counts the parallel flows by
    class, direction and FAP. `class_shares` splits it by snapshot, class, direction and FAP.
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
    classes: tuple[TrafficClass, ...] = ()
    class_flows: Ints = field(default_factory=lambda: np.zeros((0, 1, 0), np.int64))
    class_shares: Floats | None = None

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
    def class_mbps(self) -> Floats:
        """The demand by snapshot, class, direction and FAP. Without classes, all is one class."""
        ways = [self.demand_mbps] + [self.return_mbps] * (self.downlink_mbps is not None)
        by_way_mbps = np.stack(ways, axis=1)[:, None]
        return by_way_mbps if self.class_shares is None else by_way_mbps * self.class_shares

    @property
    def wanted_class_mbps(self) -> Floats:
        """The same as `class_mbps`, but TCP takes what it can get: a fair share at each FAP."""
        is_elastic = np.array([each.is_elastic for each in self.classes])[:, None, None]
        share_mbps = self.table.reference_share_mbps(self.faps) * (self.class_flows > 0)
        return np.where(is_elastic, share_mbps, self.class_mbps)

    @property
    def flow_mbps(self) -> Floats:
        """The mean demand of one flow of each class."""
        flows = np.maximum(self.class_flows.sum(axis=(1, 2)), 1)
        return np.asarray(self.class_mbps.mean(axis=0).sum(axis=(1, 2)) / flows)

    @property
    def class_payload_bytes(self) -> Floats:
        """The mean payload size of each class."""
        return np.array([*map(mean_bytes, self.classes, self.flow_mbps.tolist())])

    @property
    def is_mix(self) -> bool:
        """Whether the traffic is more than the paper's model has: one class with a demand."""
        return len(self.classes) > 1 or bool(self.classes and not self.class_mbps.any())

    def with_class_demand(
        self, classes: tuple[TrafficClass, ...], flows: Ints, mbps: Floats
    ) -> "Scenario":
        """Give the scenario these classes, with a demand in the shape of `class_mbps`."""
        total_mbps = mbps.sum(axis=1, keepdims=True)
        return replace(
            self,
            classes=classes,
            class_flows=flows,
            class_shares=mbps / np.where(total_mbps > 0, total_mbps, 1),
            demand_mbps=total_mbps[:, 0, 0],
            downlink_mbps=total_mbps[:, 0, 1] if flows.shape[1] > 1 else None,
        )

    @property
    def uavs_m(self) -> Floats:
        """Everything that the gateway keeps its separation from."""
        return np.concatenate([self.positions_m, self.others_m], axis=1)

    @property
    def band(self) -> Band | None:
        """The heights above the terrain at which gpqm may fly, if there is terrain."""
        if not self.site.terrain:
            return None
        lowest_m = max(self.settings.planner.min_altitude_m, self.settings.site.clearance_m)
        return Band(self.site.terrain, lowest_m, self.settings.ceiling_m)

    @property
    def flight_box_m(self) -> Floats:
        """The part of the venue that is high enough, and not too high for the region."""
        box_m = self.venue_m.copy()
        if not self.site.terrain:
            box_m[0, 2] = max(box_m[0, 2], self.settings.planner.min_altitude_m)
            box_m[1, 2] = min(box_m[1, 2], HEIGHT_LIMITS_M[self.settings.radio.region])
        return box_m

    def airspace(self, *more_m: Floats) -> Airspace:
        """That of a hub, which also keeps clear of the UAVs on these tracks."""
        limits = {key: getattr(self.settings.planner, key) for key in ("separation_m", *NO_LIMITS)}
        uavs_m = np.hstack([self.uavs_m, *more_m])
        return Airspace(
            self.flight_box_m, uavs_m, buildings=self.site.buildings, band=self.band, **limits
        )

    def changed(self, section: str, **values: object) -> "Scenario":
        return replace(self, settings=self.settings.changed(section, **values))

    def at(self, snapshots: Snapshots) -> "Scenario":
        return cut(self, snapshots, "fap_ids", "venue_m", "class_flows")

    def scaled(self, load: float) -> "Scenario":
        downlink_mbps = None if self.downlink_mbps is None else load * self.downlink_mbps
        return replace(self, demand_mbps=load * self.demand_mbps, downlink_mbps=downlink_mbps)

    def at_unit_load(self) -> "Scenario":
        """Scale the mean demand to 1 Mbit/s, rounded so that every load gives the same numbers.

        A search that compares airtimes then ends at the same layout, whatever the load. Beside
        TCP the load itself matters, and stays.
        """
        if any(each.is_elastic for each in self.classes):
            return self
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
            class_flows=self.class_flows[..., members] if self.classes else self.class_flows,
            class_shares=None if self.class_shares is None else self.class_shares[..., members],
            calibration=calibration,
            fap_ids=self.fap_ids[members],
            others_m=np.concatenate([self.others_m, self.positions_m[:, ~members]], axis=1),
            channel=channel,
        )
