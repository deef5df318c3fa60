"""The keys of a scenario file. Their docstrings become docs/reference.md."""

import operator
from typing import Annotated, Any, Literal, Self, cast

from pydantic import Field, model_validator

from bonnmotion.autopilots import AutopilotName
from gpqm.models.error_rate import ErrorModel
from gpqm.scenario.keys.checked import Section
from gpqm.scenario.keys.classes import MAX_CLASSES, ClassName, ClassSettings, Demand
from gpqm.scenario.keys.ns3 import Ns3Settings
from gpqm.scenario.keys.regions import HEIGHT_LIMITS_M, Region, legal_channels
from gpqm.site.antenna import Antenna, GainTable, peak_gain_dbi
from gpqm.site.buildings import CLEARANCE_M, MAX_BUILDINGS, MAX_HEIGHT_M
from gpqm.site.part import Metres
from gpqm.site.site import SHADOWING_M, ShadowingDb, ShadowingM
from ns3_scenarios import defaults
from ns3_scenarios.network import Direction as Direction
from ns3_scenarios.standards import MOST_MCS, STANDARD, STANDARDS, StandardName

MAX_FAPS = 10_000
MAX_RELAYS = 12
MAX_SECONDS = 1_000_000
MAX_FAP_SNAPSHOTS = 20_000_000
MAX_QUEUE_PACKETS = defaults.MAX_QUEUE_PACKETS
MAX_DELAY_MS = 10.0  # the paper's H, unless a scenario or a plan sets another
SEPARATION_M = 2.0
MISSION_CEILING_M = 120.0
OWN_POWER_LIMITS = ("fap_max_power_dbm", "gateway_max_power_dbm", "relay_max_power_dbm")
OWN_LIMITS = (
    *OWN_POWER_LIMITS,
    "spectrum_mhz",
)  # the keys of [radio] that the paper has no use for
DEMAND_NAMES = ("demand_mbps", "demand_share", "demand_csv")
ONE_DEMAND = f"give exactly one of {', '.join(DEMAND_NAMES)}"
# The keys of [network] that `read_trace` takes under the same names.
READING_KEYS = (
    "altitude_m",
    "dimensions",
    "decimal",
    "columns",
    "axes",
    "origin",
    "speed_m_s",
    "clock",
    "autopilot",
)

Point = Annotated[list[Metres], Field(min_length=3, max_length=3)]
Box = Annotated[list[Point], Field(min_length=2, max_length=2)]
Power = Annotated[float, Field(ge=0, le=200)]
Seconds = Annotated[int, Field(ge=0, le=MAX_SECONDS)]
Positive = Annotated[float, Field(gt=0, le=1e6)]
DelayMs = Annotated[float, Field(gt=0, le=1e4)]
Share = Annotated[float, Field(gt=0, lt=1)]
Packets = Annotated[int, Field(ge=1, le=MAX_QUEUE_PACKETS)]
Files = str | Annotated[list[str], Field(min_length=1)]
ColumnMap = str | dict[str, str | int]
Origin = tuple[
    Annotated[float, Field(ge=-90, le=90)],
    Annotated[float, Field(ge=-180, le=180)],
    Annotated[float, Field(ge=-1e5, le=1e5)],
]
Profile = Literal["paper", "ns3"]
Width = Literal[20, 40, 80, 160]
RateControl = Literal["ideal", "minstrel", "thompson", "planned"]
Traffic = Literal["poisson", "onoff", "tcp", "classes"]
TRAFFIC_NAMES = {"poisson": "Poisson", "onoff": "OnOff", "tcp": "TCP", "classes": "mixed"}


class Failure(Section):
    uav: str = Field(max_length=200)
    at_s: float = Field(ge=0, le=2 * MAX_SECONDS)


class NetworkSettings(Section):
    positions_m: Annotated[list[Point], Field(min_length=1, max_length=MAX_FAPS)] | None = None
    """The `[x, y, z]` of each hovering FAP."""
    trace: Files | None = None
    """The FAPs' tracks: a file, a pattern, a list of files, or a shipped trace's name."""
    users: Files | None = None
    """The tracks of ground users, over whom gpqm flies the FAPs."""
    random_faps: Annotated[int, Field(ge=1, le=MAX_FAPS)] | None = None
    """So many FAPs on Random Waypoint tracks, as `gpqm trace generate` makes them."""
    layout: int = Field(1, ge=0)
    """The seed of the `random_faps`' tracks."""
    venue_m: Point | Box | None = None
    """The venue's size from the origin, or its two corners. By default it fits the trace."""
    demand_mbps: list[Demand] | Demand | None = None
    """A demand for each FAP, or one for all."""
    demand_share: Annotated[list[Demand], Field(min_length=1)] | None = None
    """Demands as shares of the reference fair share, repeated over the FAPs."""
    demand_csv: str | None = None
    """A table of demand over time."""
    load: float = Field(1.0, ge=0, le=100)
    """Multiplies the demand."""
    gateways: Annotated[int, Field(ge=1)] | Literal["auto"] = 1
    """A number, or `"auto"` for the fewest with which GPQM is feasible."""
    gateway_m: Point | None = None
    """Fixes the gateway at this point, as a ground station."""
    launch_m: Annotated[list[Metres], Field(min_length=2, max_length=3)] | None = None
    """The `[x, y]` at which the UAVs' missions take off and land."""
    relays: Annotated[int, Field(ge=0, le=MAX_RELAYS)] | Literal["auto"] = 0
    """A number, or `"auto"` for the fewest that carry the demand."""
    direction: Direction = defaults.DIRECTION
    """Which way the traffic goes."""
    downlink_mbps: list[Demand] | Demand | None = None
    """With both directions, what each FAP receives."""
    downlink_ratio: float = Field(1.0, ge=0, le=1000)
    """With both directions, what a FAP receives as a multiple of what it sends."""
    faps: Annotated[int, Field(ge=1, le=MAX_FAPS)] | Literal["auto"] = "auto"
    """How many FAPs fly over the ground users. `"auto"` covers 95% of them."""
    fap_height_m: Metres = 10.0
    """The height of the FAPs over ground users. If it is set, `random_faps` fly at it too."""
    coverage_radius_m: Positive = 50.0
    """A FAP serves the ground users within this distance on the ground."""
    fap_speed_m_s: Positive = 10.0
    """The top speed of the FAPs over ground users."""
    altitude_m: Metres = 10.0
    """The height of a 2D trace."""
    nodes: Annotated[list[int | str], Field(min_length=1)] | None = None
    """The ids or names of the trace's nodes to use. By default all are used."""
    start_s: float = Field(0.0, ge=0)
    """The trace's time that becomes time 0. A Unix time will do."""
    end_s: float | None = None
    """The trace's time after which the FAPs hover."""
    shift_m: Point = Field(default_factory=lambda: [0.0, 0.0, 0.0])
    """Is added to the trace's positions."""
    dimensions: Literal[2, 3] | None = None
    """Settles a trace that reads both as 2D and as 3D."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark of a table that reads both ways."""
    columns: ColumnMap | None = None
    """Maps roles to the trace's columns and units, as in `"time=stamp:ms,x=3"`."""
    demand_columns: ColumnMap | None = None
    """The same for the table of demand."""
    axes: Literal["enu", "ned"] | None = None
    """Whether a trace's x, y and z are east, north and up, or north, east and down."""
    origin: Origin | None = None
    """The `[latitude, longitude, altitude_m]` of the point (0, 0, 0)."""
    speed_m_s: Annotated[float, Field(gt=0, le=1000)] | None = None
    """The speed at which a mission that is read as a trace is flown."""
    clock: Literal["common", "own"] = "common"
    """Whether several files share a clock, or each starts at 0 s."""
    autopilot: AutopilotName | None = None
    """Whose rules a mission that is read as a trace is flown by. By default the file says."""
    failures: list[Failure] = Field(default_factory=list, max_length=MAX_FAPS)
    """UAVs that stop, as in `[{ uav = "relay 0", at_s = 20 }]`. No planner knows of them."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        keys = "positions_m", "trace", "users", "random_faps"
        if sum(getattr(self, key) is not None for key in keys) != 1:
            raise ValueError(f"give exactly one of {', '.join(keys)}")
        if len(self.demand_keys) > 1:
            raise ValueError(ONE_DEMAND)
        for_traces = {"altitude_m", "nodes", "start_s", "end_s", "shift_m", "dimensions"}
        for_traces |= {"columns", "axes", "speed_m_s", "autopilot", "clock"}
        if self.positions_m and (unused := for_traces & self.model_fields_set):
            raise ValueError(f"{min(unused)} applies to a trace, not to positions_m")
        if self.random_faps is None and "layout" in self.model_fields_set:
            raise ValueError("layout applies to random_faps")
        if self.random_faps and (unused := {*READING_KEYS} - {"origin"} & self.model_fields_set):
            raise ValueError(f"{min(unused)} applies to a trace's file, not to random_faps")
        for_users = {"faps", "coverage_radius_m", "fap_speed_m_s"}
        for_users |= set() if self.random_faps else {"fap_height_m"}
        if self.users is None and (unused := for_users & self.model_fields_set):
            raise ValueError(f"{min(unused)} applies to ground users: name their trace as `users`")
        if self.users is not None and self.demand_share:
            raise ValueError("ground users need demand_mbps or demand_csv, not demand_share")
        if len({"downlink_mbps", "downlink_ratio"} & self.model_fields_set) > (
            self.direction == "both"
        ):
            raise ValueError(
                'direction = "both" alone takes downlink_mbps or downlink_ratio, not both'
            )
        if self.demand_columns and not self.demand_csv:
            raise ValueError("demand_columns applies to demand_csv")
        if self.end_s is not None and self.end_s < self.start_s:
            raise ValueError("end_s is before start_s")
        if self.random_faps and self.venue_corners_m and any(self.venue_corners_m[0]):
            raise ValueError("random_faps need a venue_m that starts at the origin")
        if self.venue_corners_m and any(map(operator.gt, *self.venue_corners_m)):
            raise ValueError("venue_m cannot have a negative side")
        if self.nodes and len(set(self.nodes)) < len(self.nodes):
            raise ValueError("nodes names a node twice")
        return self

    @property
    def demand_keys(self) -> list[str]:
        """The keys of a demand that are set."""
        return [key for key in DEMAND_NAMES if getattr(self, key) is not None]

    @property
    def venue_corners_m(self) -> list[Any] | None:
        if self.venue_m is None or len(self.venue_m) == 2:
            return self.venue_m
        return [[0.0, 0.0, 0.0], self.venue_m]


class RadioSettings(Section):
    profile: Profile = defaults.PROFILE
    """The paper's receiver, or ns-3's default one."""
    standard: StandardName = STANDARD
    """The Wi-Fi standard, with one stream and ns-3's default guard interval."""
    region: Region = "none"
    """Keeps the channels, the power and the contention windows to this region's rules."""
    channel_width_mhz: Width = defaults.CHANNEL_WIDTH_MHZ
    """The channel's width. A region or 802.11n lowers the default to its widest."""
    table: str | None = None
    """A table of MCSs from `gpqm calibrate`."""
    efficiency: float = Field(0.85, gt=0, le=1)
    """The share of the rate that carries traffic, the paper's eta."""
    max_power_dbm: Power = 30.0
    """The highest transmit power, the paper's P_max."""
    power_step_db: float = Field(1.0, ge=0.001, le=100)
    """The planned power is rounded up to this step."""
    power_dbm: Power | None = None
    """A fixed power in place of the planned one."""
    fap_max_power_dbm: list[Power] | Power | None = None
    """A limit for each FAP's power, or one for all."""
    gateway_max_power_dbm: Power | None = None
    """A limit for the gateway's power."""
    relay_max_power_dbm: Power | None = None
    """A limit for the relays' power."""
    spectrum_mhz: Annotated[int, Field(ge=20)] | None = None
    """The spectrum that all hubs share. By default it is all that the region has."""
    fading: Literal["rician", "none"] = defaults.FADING
    """The fading on top of the mean gain."""
    rician_k_db: float = Field(defaults.RICIAN_K_DB, ge=-30, le=60)
    """The K-factor of Rician fading."""
    error_model: ErrorModel | None = None
    """ns-3's error rate model: NIST in the profile `paper`, and the table in `ns3`."""
    noise_figure_db: Annotated[float, Field(ge=0, le=30)] | None = None
    """The receivers' noise figure: 12 in the profile `paper`, and 7 in `ns3`."""
    ber_threshold: Annotated[float, Field(ge=1e-12, le=1e-3)] | None = None
    """The bit error rate up to which IdealWifiManager uses an MCS, 1e-6 in ns-3."""
    max_ampdu_bytes: Annotated[int, Field(ge=0, le=defaults.MAX_AMPDU_BYTES)] | None = None
    """The largest aggregate, 65535 in ns-3. With 0, each packet is sent alone."""
    rate_control: RateControl = defaults.RATE_CONTROL
    """How a link picks its MCS. With `"planned"` it takes the plan's."""
    mcs: Annotated[int, Field(ge=0, lt=MOST_MCS)] | None = None
    """One MCS for every link, which makes the rate control `"planned"`."""
    rts_cts: bool | None = None
    """Data waits for a CTS. Left unset, `airtime` and `tuned` choose, and the others go without."""
    antenna: str | GainTable = "isotropic"
    """`"isotropic"`, `"dipole"`, or rows of `[elevation_deg, gain_dbi]`, here or in a file."""

    @model_validator(mode="before")
    @classmethod
    def _add_implied_keys(cls, given: Any) -> Any:
        """A fixed MCS implies planned rates, and 802.11n implies its widest channel."""
        keys = {str(k).lower(): v for k, v in given.items()} if isinstance(given, dict) else {}
        if keys.get("standard") == "802.11n" and not {"channel_width_mhz", "table"} & keys.keys():
            given = given | {"channel_width_mhz": max(STANDARDS["802.11n"].subcarriers)}
        is_implied = keys.get("mcs") is not None and "rate_control" not in keys
        return given | {"rate_control": "planned"} if is_implied else given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key, needed in (("mcs", "planned"), ("ber_threshold", "ideal")):
            if getattr(self, key) is not None and self.rate_control != needed:
                raise ValueError(
                    f'{key} is not supported with rate_control = "{self.rate_control}"'
                )
        phy = STANDARDS[self.standard]
        if self.channel_width_mhz not in phy.subcarriers and not self.table:
            raise ValueError(
                f"{self.standard} has no channel_width_mhz above {max(phy.subcarriers)}"
            )
        if (self.mcs or 0) >= phy.mcs_count:
            raise ValueError(f"{self.standard} has no mcs above {phy.mcs_count - 1}")
        if self.power_dbm is not None and self.power_dbm > self.max_power_dbm:
            raise ValueError("power_dbm is above max_power_dbm")
        return self

    @property
    def channel_limits_dbm(self) -> dict[int, float]:
        """The region's channels of this width, less those on which a fixed power is too high."""
        legal = legal_channels(self.region, self.channel_width_mhz, self.antenna_gain_dbi)
        return {channel: dbm for channel, dbm in legal.items() if dbm >= (self.power_dbm or 0)}

    @property
    def antenna_gain_dbi(self) -> float:
        """Loading has put a file's rows in the place of its name."""
        return peak_gain_dbi(cast(Antenna, self.antenna))

    @property
    def limit_dbm(self) -> float:
        """The fixed power, or else the highest."""
        return self.max_power_dbm if self.power_dbm is None else self.power_dbm

    @property
    def k_factor_db(self) -> float | None:
        """None without fading."""
        return self.rician_k_db if self.fading == "rician" else None


class PlannerSettings(Section):
    max_delay_ms: float = Field(MAX_DELAY_MS, gt=0, le=1e6)
    """The bound on the mean delay, the paper's H."""
    confidence: float = Field(0.9, ge=0.5, le=0.999)
    """The chance of keeping the promise to plan for. Once set, a plan below it is infeasible."""
    separation_m: float = Field(SEPARATION_M, ge=0.01, le=1e6)
    """The least distance from every other UAV, the paper's M."""
    min_altitude_m: Metres = 0.0
    """The least height above the ground of a gateway, a relay, or a FAP over ground users."""
    mission_ceiling_m: Positive = MISSION_CEILING_M
    """The height limit above the ground, for every mission and for every plan over terrain."""
    max_speed_m_s: Annotated[float, Field(ge=0)] | None = None
    """Their top speed."""
    max_climb_m_s: Annotated[float, Field(ge=0)] | None = None
    """Their top speed up or down."""
    max_acceleration_m_s2: Annotated[float, Field(gt=0)] | None = None
    """Their velocity's greatest change in a second. With an origin and a top speed it is 2.5."""
    separate_between_snapshots: bool = False
    """Keeps the separation all along the track."""
    no_fly_m: list[Box] = Field(default_factory=list, max_length=20)
    """Boxes to stay out of, each as `[[x, y, z], [x, y, z]]` from lowest to highest corner."""
    update_period_s: int = Field(1, ge=1, le=MAX_SECONDS)
    """The hubs turn, and the power and the queues change, only this often."""
    capacity_margin: float = Field(0.0, ge=0, le=100)
    """Plans for this much more demand, so that 0.2 is 20%."""
    hear_each_other: bool = False
    """Raises the power until all FAPs sense 95% of each other's frames."""
    loss_target: Share | list[Share] | None = None
    """Sizes the queues for this share of losses: one value, or one for each FAP."""
    pqm_limits: Literal["disc", "backlog"] = "disc"
    """With `"backlog"`, a size from PQM or your function counts the MAC queue's packets too."""
    delay_target_ms: DelayMs | list[DelayMs] | None = None
    """The mean delay that `airtime` and `tuned` aim for, by default `max_delay_ms`."""
    traffic: Traffic = "poisson"
    """The traffic that `airtime` and `tuned` plan for. A scenario with classes has its own."""
    airtime_power: Literal["gpqm", "least"] = "gpqm"
    """With `"least"`, `airtime` and `tuned` take the least power that will do."""
    routing: Literal["airtime", "distance"] = "airtime"
    """What the paths through relays minimise."""
    solver_capacity: Literal["line", "shannon"] = "line"
    """The capacity model of the placements `ipopt` and `pso`."""
    best_effort: bool = False
    """Flies infeasible snapshots at full power, and marks them."""


class SimulationSettings(Section):
    warmup_s: Seconds = 30
    """The seconds before the measured window."""
    duration_s: int = Field(70, ge=1, le=MAX_SECONDS)
    """The seconds in the measured window."""
    lead_s: Seconds = defaults.LEAD_S
    """UDP traffic starts this long before the window."""
    codel_lead_s: Seconds = defaults.CODEL_LEAD_S
    """Through CoDel or FqCoDel, it starts at least this long before."""
    rate_lead_s: Seconds = defaults.RATE_LEAD_S
    """Under Minstrel or Thompson, any traffic starts at least this long before."""
    tcp_lead_s: Seconds = defaults.TCP_LEAD_S
    """TCP traffic starts this long before the window."""
    packet_bytes: int = Field(defaults.PACKET_BYTES, ge=64, le=2200)
    """The size of a UDP payload, and of a TCP segment."""
    mac_queue_packets: Packets = defaults.MAC_QUEUE_PACKETS
    """The MAC queue beneath the queue under test. `airtime` and `tuned` set their own."""
    on_mean_s: float = Field(defaults.ON_MEAN_S, ge=0.001, le=1e4)
    """The mean burst of OnOff traffic."""
    off_mean_s: float = Field(defaults.OFF_MEAN_S, ge=0.001, le=1e4)
    """The mean pause of OnOff traffic."""
    tcp_buffer_bytes: int = Field(defaults.TCP_BUFFER_BYTES, ge=1 << 13, le=1 << 26)
    """The size of each socket's buffers."""
    tcp: Literal["cubic", "newreno", "bbr"] = defaults.TCP
    """TCP's congestion control. The frame engine has only CUBIC."""


class CraftSettings(Section):
    """A rotary wing of 20 N, as in Zeng, Xu and Zhang (2019)."""

    battery_wh: Positive = 100.0
    """The energy that each UAV's battery can give."""
    reserve_share: float = Field(0.2, ge=0, lt=1)
    """The share of the battery that a mission must leave unused."""
    blade_power_w: Positive = 79.86
    """The blades' profile power while hovering, P0."""
    induced_power_w: Positive = 88.63
    """The induced power while hovering, Pi."""
    tip_speed_m_s: Positive = 120.0
    """The speed of a blade's tip, U."""
    induced_speed_m_s: Positive = 4.03
    """The mean induced speed of the air while hovering, v0."""
    drag_ratio: Positive = 0.6
    """The fuselage's drag ratio, d0."""
    air_density_kg_m3: Positive = 1.225
    """The air's density, rho."""
    solidity: Positive = 0.05
    """The rotor's solidity, s."""
    disc_area_m2: Positive = 0.503
    """The area of the rotor's disc, A."""


class SiteSettings(Section):
    terrain: str | None = None
    """An elevation file: a GeoTIFF, an SRTM `.hgt` tile or an ESRI `.asc` grid."""
    buildings_m: list[Box] = Field(default_factory=list, max_length=MAX_BUILDINGS)
    """Buildings as boxes, each as `[[x, y, 0], [x, y, height]]` from lowest to highest corner."""
    buildings: str | None = None
    """A GeoJSON file of footprints with heights, in metres, in degrees or in the `crs` it names."""
    building_height_m: Annotated[float, Field(gt=0, le=MAX_HEIGHT_M)] | None = None
    """The height of the file's buildings that give none. By default it is the others' median."""
    building_height_tag: str | None = None
    """The property that holds the heights, with its unit if that is not m: `"heightroof:ft"`."""
    random_buildings: int = Field(0, ge=0, le=2000)
    """So many made-up boxes beside the `random_faps`' tracks, drawn anew for each `layout`."""
    clearance_m: float = Field(CLEARANCE_M, ge=0.01, le=1e3)
    """The room that every UAV which gpqm flies leaves a wall, a roof or the terrain."""
    shadowing_db: ShadowingDb = 0.0
    """The standard deviation of the shadowing, which each run draws from its seed."""
    shadowing_m: ShadowingM = SHADOWING_M
    """How far one end of a link moves before the shadowing's correlation falls to 1/e."""
    ground: bool = False
    """Adds the ray that the ground reflects."""
    survey: str | None = None
    """A file from `gpqm survey`. Its shadowing and its fading hold unless their keys are set."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in ("building_height_m", "building_height_tag"):
            if getattr(self, key) and not self.buildings:
                raise ValueError(f"{key} applies to a file of `buildings`")
        if self.ground and self.terrain:
            raise ValueError("ground is not supported with terrain, since its ray needs a plane")
        return self


class ControlSettings(Section):
    foresight: bool = True
    """With `false`, a scheme plans in flight, every `planner.update_period_s`, from reports."""
    delay_s: Seconds = 0
    """How many whole seconds old a report is when it arrives."""
    position_error_m: float = Field(0.0, ge=0, le=1e4)
    """The root mean square of a reported position's error."""
    snr_error_db: float = Field(1.0, ge=0, le=30)
    """The standard deviation of a reported SNR, which is then rounded to a whole dB."""


class Settings(Section):
    network: NetworkSettings
    radio: RadioSettings = RadioSettings()
    planner: PlannerSettings = PlannerSettings()
    simulation: SimulationSettings = SimulationSettings()
    craft: CraftSettings = CraftSettings()
    site: SiteSettings = SiteSettings()
    control: ControlSettings = ControlSettings()
    ns3: Ns3Settings = Ns3Settings()
    classes: dict[ClassName, ClassSettings] = Field({}, alias="class", max_length=MAX_CLASSES)

    @property
    def ceiling_m(self) -> float:
        """The greatest height above the ground that the planner and the region allow."""
        return min(self.planner.mission_ceiling_m, HEIGHT_LIMITS_M[self.radio.region])

    @property
    def is_papers_network(self) -> bool:
        """One hop to flying gateways, in one direction, with the same radio on every UAV."""
        network = self.network
        has_limits = any(getattr(self.radio, key) is not None for key in OWN_LIMITS)
        return not (
            network.relays or network.gateway_m or network.direction == "both" or has_limits
        )

    def changed(self, section: str, **values: object) -> Self:
        """With other values in one section. They are not checked again."""
        return self.model_copy(update={section: getattr(self, section).model_copy(update=values)})
