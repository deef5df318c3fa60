"""The fields of a plan file, for checking them. docs/files.md describes them."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from gpqm.plan.control import Control, FailureEntry
from gpqm.plan.flight_settings import FlightSettings
from gpqm.plan.ns3_part import Ns3Part
from gpqm.scenario.keys.checked import Section
from gpqm.scenario.keys.classes import (
    MAX_CLASSES,
    MAX_PARALLEL_FLOWS,
    MAX_RECORDED_PACKETS,
    Category,
    ClassKeys,
    ClassName,
    Demand,
    PayloadBytes,
)
from gpqm.scenario.keys.settings import (
    MAX_DELAY_MS,
    MAX_RELAYS,
    MAX_SECONDS,
    Box,
    Direction,
    Packets,
    Point,
    RadioSettings,
    Width,
)
from gpqm.scenario.mcs_table import McsTable
from gpqm.site.site import FREE_SPACE, Site
from ns3_scenarios import defaults
from ns3_scenarios.defaults import BACKLOG, SCHEDULED, STANDARD_CW
from ns3_scenarios.edca import TXOP_STEP_US
from ns3_scenarios.standards import MOST_MCS

_Power = Annotated[float, Field(ge=-200, le=200)]
_Window = Annotated[int, Field(ge=1, le=defaults.WIDEST_CW)]


class _Open(BaseModel):
    """Other tools may add fields of their own."""

    model_config = ConfigDict(allow_inf_nan=False)


class GatewayEntry(_Open):
    position_m: Point
    power_dbm: _Power
    channel: int | None = None
    channel_width_mhz: Width | None = None


class _Child(_Open):
    parent: Annotated[int, Field(ge=0, le=1000)] | None = None
    uplink_power_dbm: _Power | None = None
    cw_min: _Window = STANDARD_CW[0]
    cw_max: _Window = STANDARD_CW[1]
    mcs: int = Field(-1, ge=-1, lt=MOST_MCS)


class RelayEntry(GatewayEntry, _Child):
    """A hub toward its children, and a child toward its parent."""


class _Flows(_Open):
    """The demand and the queues of a FAP, for all its traffic or for one class."""

    demand_mbps: Demand
    queue_packets: Packets
    downlink_mbps: Demand = 0.0
    relay_queue_packets: list[Packets] = Field(default_factory=list)
    downlink_queue_packets: list[Packets] = Field(default_factory=list)


class FapEntry(_Child, _Flows):
    fap_id: int | None = None
    position_m: Point
    gateway: int = Field(0, ge=0)
    capacity_mbps: Annotated[float, Field(gt=0)] | None = None
    overloaded: bool = False
    classes: dict[str, _Flows] = Field(default_factory=dict)


class ClassEntry(ClassKeys):
    source: Literal["poisson", "onoff", "constant", "video", "tcp", "recorded"]
    packet_bytes: PayloadBytes = defaults.PACKET_BYTES
    recorded_us: list[Annotated[int, Field(ge=0)]] = Field([], max_length=MAX_RECORDED_PACKETS)
    recorded_bytes: list[Annotated[int, Field(ge=1, le=10**8)]] = Field(default_factory=list)
    flows: dict[
        Literal["uplink", "downlink"], list[Annotated[int, Field(ge=0, le=MAX_PARALLEL_FLOWS)]]
    ] = Field(default_factory=dict)
    categories: list[Category] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        times_us = self.recorded_us
        is_sound = len(times_us) == len(self.recorded_bytes) and times_us == sorted(times_us)
        if not is_sound or (self.source == "recorded") != (len({*times_us}) > 1):
            raise ValueError(
                "a recorded source alone needs rising `recorded_us`, and as many `recorded_bytes`"
            )
        return self


class EdcaEntry(Section):
    cw_min: _Window
    cw_max: _Window
    aifsn: int = Field(ge=2, le=15)
    txop_us: int = Field(ge=0, le=8160, multiple_of=TXOP_STEP_US)
    max_ampdu_bytes: int = Field(ge=0, le=defaults.MAX_AMPDU_BYTES)
    mac_queue_packets: Packets | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.cw_min > self.cw_max:
            raise ValueError("`cw_min` is above `cw_max`")
        return self


class UsersEntry(_Open):
    positions_m: list[Point] = Field(min_length=1)
    served_by: list[Annotated[int, Field(ge=-1)]]


class SnapshotEntry(_Open):
    time_s: float = Field(ge=0, le=2 * MAX_SECONDS)
    gateways: list[GatewayEntry] = Field(min_length=1)
    faps: list[FapEntry] = Field(min_length=1)
    relays: list[RelayEntry] = Field(default_factory=list, max_length=MAX_RELAYS)
    ground_users: UsersEntry | None = None
    infeasible: bool = False


class _Queue(Section):
    discipline: str = Field(SCHEDULED, pattern=rf"^({SCHEDULED}|{BACKLOG}|ns3::\w+)$")
    attributes: dict[str, str] = Field(default_factory=dict)
    mac_queue_packets: Packets = defaults.MAC_QUEUE_PACKETS


class PlanFile(_Open):
    format_version: Literal[1, 2, 3, 4]
    scenario: str | None = None
    scheme: str | None = None
    direction: Direction = defaults.DIRECTION
    venue_m: Box | None = None
    no_fly_m: list[Box] = Field(default_factory=list)
    max_delay_ms: float = Field(MAX_DELAY_MS, gt=0)
    radio: RadioSettings = RadioSettings()
    calibration: McsTable | None = None
    simulation: dict[str, Any] = Field(default_factory=dict)
    queue: _Queue = _Queue()
    classes: dict[ClassName, ClassEntry] = Field({}, max_length=MAX_CLASSES)
    edca: list[dict[Category, EdcaEntry]] = []
    ns3: Ns3Part = Ns3Part()
    site: Site = FREE_SPACE
    failures: tuple[FailureEntry, ...] = ()
    control: Control | None = None
    first_parents: tuple[Annotated[int, Field(ge=0, le=MAX_RELAYS)], ...] = ()
    flight: FlightSettings = FlightSettings()
    fap_names: list[str] = Field(default_factory=list)
    notes: list[str] = Field(default_factory=list)
    snapshots: list[SnapshotEntry] = Field(min_length=1)
