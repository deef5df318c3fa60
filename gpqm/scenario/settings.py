"""The keys of a scenario file. docs/scenarios.md explains each."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gpqm.models.error_rate import ErrorModel
from gpqm.scenario.checked import Section
from gpqm.scenario.regions import Region, legal_channels
from ns3_scenarios import defaults

MAX_FAPS = 10_000
MAX_RELAYS = 12
MAX_SECONDS = 1_000_000
MAX_FAP_SNAPSHOTS = 20_000_000
MAX_DEMAND_MBPS = 10_000
MAX_DELAY_MS = 10.0  # the paper's H, unless a scenario or a plan sets another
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
)

Metres = Annotated[float, Field(ge=-1e8, le=1e8)]
Point = Annotated[list[Metres], Field(min_length=3, max_length=3)]
Box = Annotated[list[Point], Field(min_length=2, max_length=2)]
Demand = Annotated[float, Field(ge=0, le=MAX_DEMAND_MBPS)]
Power = Annotated[float, Field(ge=0, le=200)]
Seconds = Annotated[int, Field(ge=0, le=MAX_SECONDS)]
Positive = Annotated[float, Field(gt=0, le=1e6)]
DelayMs = Annotated[float, Field(gt=0, le=1e4)]
Share = Annotated[float, Field(gt=0, lt=1)]
Packets = Annotated[int, Field(ge=1, le=1_000_000)]
Files = str | Annotated[list[str], Field(min_length=1)]
ColumnMap = str | dict[str, str | int]
Origin = tuple[
    Annotated[float, Field(ge=-90, le=90)],
    Annotated[float, Field(ge=-180, le=180)],
    Annotated[float, Field(ge=-1e5, le=1e5)],
]
Profile = Literal["paper", "ns3"]
Width = Literal[20, 40, 80, 160]
Direction = Literal["uplink", "downlink", "both"]
Traffic = Literal["poisson", "onoff", "tcp"]


class NetworkSettings(Section):
    positions_m: Annotated[list[Point], Field(min_length=1, max_length=MAX_FAPS)] | None = None
    trace: Files | None = None
    users: Files | None = None
    venue_m: Point | None = None
    demand_mbps: list[Demand] | Demand | None = None
    demand_share: Annotated[list[Demand], Field(min_length=1)] | None = None
    demand_csv: str | None = None
    load: float = Field(1.0, ge=0, le=100)
    gateways: Annotated[int, Field(ge=1)] | Literal["auto"] = 1
    gateway_m: Point | None = None
    relays: Annotated[int, Field(ge=0, le=MAX_RELAYS)] | Literal["auto"] = 0
    direction: Direction = defaults.DIRECTION
    downlink_mbps: list[Demand] | Demand | None = None
    downlink_ratio: float = Field(1.0, ge=0, le=1000)
    faps: Annotated[int, Field(ge=1, le=MAX_FAPS)] | Literal["auto"] = "auto"
    fap_height_m: Metres = 10.0
    coverage_radius_m: Positive = 50.0
    fap_speed_m_s: Positive = 10.0
    altitude_m: Metres = 10.0
    nodes: Annotated[list[int | str], Field(min_length=1)] | None = None
    start_s: float = Field(0.0, ge=0)
    end_s: float | None = None
    shift_m: Point = Field(default_factory=lambda: [0.0, 0.0, 0.0])
    dimensions: Literal[2, 3] | None = None
    decimal: Literal[".", ","] | None = None
    columns: ColumnMap | None = None
    demand_columns: ColumnMap | None = None
    axes: Literal["enu", "ned"] | None = None
    origin: Origin | None = None
    speed_m_s: Annotated[float, Field(gt=0, le=1000)] | None = None
    clock: Literal["common", "own"] = "common"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for keys in (
            ("positions_m", "trace", "users"),
            ("demand_mbps", "demand_share", "demand_csv"),
        ):
            if sum(getattr(self, key) is not None for key in keys) != 1:
                raise ValueError(f"give exactly one of {', '.join(keys)}")
        for_traces = {"altitude_m", "nodes", "start_s", "end_s", "shift_m", "dimensions"}
        for_traces |= {"columns", "axes", "speed_m_s", "clock"}
        if self.positions_m and (unused := for_traces & self.model_fields_set):
            raise ValueError(f"{min(unused)} applies to a trace, not to positions_m")
        for_users = {"faps", "fap_height_m", "coverage_radius_m", "fap_speed_m_s"}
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
        if self.venue_m and min(self.venue_m) < 0:
            raise ValueError("venue_m cannot have a negative side")
        if self.nodes and len(set(self.nodes)) < len(self.nodes):
            raise ValueError("nodes names a node twice")
        return self


class RadioSettings(Section):
    profile: Profile = defaults.PROFILE
    region: Region = "none"
    channel_width_mhz: Width = defaults.CHANNEL_WIDTH_MHZ
    table: str | None = None
    efficiency: float = Field(0.85, gt=0, le=1)
    max_power_dbm: Power = 30.0
    power_step_db: float = Field(1.0, ge=0.001, le=100)
    power_dbm: Power | None = None
    fap_max_power_dbm: list[Power] | Power | None = None
    gateway_max_power_dbm: Power | None = None
    relay_max_power_dbm: Power | None = None
    spectrum_mhz: Annotated[int, Field(ge=20)] | None = None
    fading: Literal["rician", "none"] = defaults.FADING
    rician_k_db: float = Field(defaults.RICIAN_K_DB, ge=-30, le=60)
    # Where these are not set, the profile's or ns-3's own hold.
    error_model: ErrorModel | None = None
    noise_figure_db: Annotated[float, Field(ge=0, le=30)] | None = None
    ber_threshold: Annotated[float, Field(ge=1e-12, le=1e-3)] | None = None
    max_ampdu_bytes: Annotated[int, Field(ge=0, le=defaults.MAX_AMPDU_BYTES)] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.power_dbm is not None and self.power_dbm > self.max_power_dbm:
            raise ValueError("power_dbm is above max_power_dbm")
        return self

    @property
    def channel_limits_dbm(self) -> dict[int, float]:
        """The region's channels of this width, less those on which a fixed power is too high."""
        legal = legal_channels(self.region, self.channel_width_mhz)
        return {channel: dbm for channel, dbm in legal.items() if dbm >= (self.power_dbm or 0)}

    @property
    def k_factor_db(self) -> float | None:
        """None without fading."""
        return self.rician_k_db if self.fading == "rician" else None


class PlannerSettings(Section):
    max_delay_ms: float = Field(MAX_DELAY_MS, gt=0, le=1e6)
    separation_m: float = Field(2.0, ge=0.01, le=1e6)
    min_altitude_m: Metres = 0.0
    max_speed_m_s: Annotated[float, Field(ge=0)] | None = None
    max_climb_m_s: Annotated[float, Field(ge=0)] | None = None
    max_acceleration_m_s2: Annotated[float, Field(gt=0)] | None = None
    separate_between_snapshots: bool = False
    no_fly_m: list[Box] = Field(default_factory=list, max_length=20)
    update_period_s: int = Field(1, ge=1, le=MAX_SECONDS)
    capacity_margin: float = Field(0.0, ge=0, le=100)
    hear_each_other: bool = False
    loss_target: Share | list[Share] | None = None
    pqm_limits: Literal["disc", "backlog"] = "disc"
    delay_target_ms: DelayMs | list[DelayMs] | None = None
    traffic: Traffic = "poisson"
    airtime_power: Literal["gpqm", "least"] = "gpqm"
    routing: Literal["airtime", "distance"] = "airtime"
    solver_capacity: Literal["line", "shannon"] = "line"
    best_effort: bool = False


class SimulationSettings(Section):
    warmup_s: Seconds = 30
    duration_s: int = Field(70, ge=1, le=MAX_SECONDS)
    lead_s: Seconds = defaults.LEAD_S
    codel_lead_s: Seconds = defaults.CODEL_LEAD_S
    tcp_lead_s: Seconds = defaults.TCP_LEAD_S
    packet_bytes: int = Field(defaults.PACKET_BYTES, ge=64, le=2200)
    mac_queue_packets: Packets = defaults.MAC_QUEUE_PACKETS
    on_mean_s: float = Field(defaults.ON_MEAN_S, ge=0.001, le=1e4)
    off_mean_s: float = Field(defaults.OFF_MEAN_S, ge=0.001, le=1e4)
    tcp_buffer_bytes: int = Field(defaults.TCP_BUFFER_BYTES, ge=1 << 13, le=1 << 26)


class CraftSettings(Section):
    """A rotary wing of 20 N, as in Zeng, Xu and Zhang (2019)."""

    battery_wh: Positive = 100.0
    blade_power_w: Positive = 79.86
    induced_power_w: Positive = 88.63
    tip_speed_m_s: Positive = 120.0
    induced_speed_m_s: Positive = 4.03
    drag_ratio: Positive = 0.6
    air_density_kg_m3: Positive = 1.225
    solidity: Positive = 0.05
    disc_area_m2: Positive = 0.503


class Settings(Section):
    network: NetworkSettings
    radio: RadioSettings = RadioSettings()
    planner: PlannerSettings = PlannerSettings()
    simulation: SimulationSettings = SimulationSettings()
    craft: CraftSettings = CraftSettings()

    @property
    def backhaul_keys(self) -> list[str]:
        """Those of its keys that ask for more than one hop, one direction and one power."""
        network, radio = self.network, self.radio
        asked = {
            "network.relays": network.relays,
            "network.gateway_m": network.gateway_m,
            "network.direction": network.direction == "both",
        }
        limits = "fap_max_power_dbm", "gateway_max_power_dbm", "spectrum_mhz"
        asked |= {f"radio.{key}": getattr(radio, key) is not None for key in limits}
        return [key for key, is_asked in asked.items() if is_asked]

    def changed(self, section: str, **values: object) -> Self:
        """With other values in one section. They are not checked again."""
        return self.model_copy(update={section: getattr(self, section).model_copy(update=values)})
