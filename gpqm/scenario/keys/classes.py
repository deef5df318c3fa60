"""The keys of a traffic class. Their docstrings become docs/reference.md."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gpqm.scenario.keys.checked import Section
from ns3_scenarios.classes import FRAME_RATE_HZ, KEY_FRAME_RATIO, KEY_FRAME_S, LEAST_PAYLOAD_BYTES
from ns3_scenarios.network import Direction

MAX_CLASSES, MAX_PARALLEL_FLOWS, MAX_FLOWS = 8, 64, 4000
MAX_RECORDED_PACKETS = 500_000
MAX_DEMAND_MBPS = 10_000
SOURCES = ("poisson", "onoff", "constant", "video", "tcp")

Demand = Annotated[float, Field(ge=0, le=MAX_DEMAND_MBPS)]
PayloadBytes = Annotated[int, Field(ge=LEAST_PAYLOAD_BYTES, le=2200)]
ClassName = Annotated[str, Field(min_length=1, max_length=40)]
Category = Literal["voice", "video", "best_effort", "background"]


class ClassKeys(Section):
    """The keys that a class has both in a scenario and in a plan file."""

    max_delay_ms: Annotated[float, Field(gt=0, le=1e6)] | None = None
    """The bound on the 99th percentile of the packets' delay."""
    max_loss: Annotated[float, Field(ge=0, le=1)] | None = None
    """The bound on the share of packets that are lost: by default 0.015, and none for TCP."""
    category: Category | None = None
    """Fixes the access category under `wmm`, `airtime` and `tuned`, which otherwise choose."""
    frame_rate_hz: float = Field(FRAME_RATE_HZ, ge=1, le=240)
    """A video's frames per second."""
    key_frame_s: float = Field(KEY_FRAME_S, gt=0, le=20)
    """The time from one key frame of a video to the next."""
    key_frame_ratio: float = Field(KEY_FRAME_RATIO, ge=1, le=100)
    """The size of a key frame, as a multiple of the other frames'."""


class ClassSettings(ClassKeys):
    source: str = Field("poisson", min_length=1)
    """`"poisson"`, `"onoff"`, `"constant"`, `"video"`, `"tcp"`, or the file of a recording."""
    demand_mbps: list[Demand] | Demand | None = None
    """The demand of each of its FAPs, or one for all. By default it is that of `[network]`."""
    packet_bytes: PayloadBytes | None = None
    """The largest payload: by default `simulation.packet_bytes`, and 1472 for a recording."""
    flows: int = Field(1, ge=1, le=MAX_PARALLEL_FLOWS)
    """The number of calls, streams or connections at each FAP. They share the FAP's demand."""
    faps: Annotated[list[int | str], Field(min_length=1)] | None = None
    """The ids or names of the FAPs that have this class. By default all have it."""
    direction: Direction | None = None
    """Which way the class goes, by default `network.direction`. Each way has the whole demand."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for_video = {"frame_rate_hz", "key_frame_s", "key_frame_ratio"} & self.model_fields_set
        if for_video and self.source.lower() != "video":
            raise ValueError(f'{min(for_video)} applies to source = "video"')
        if self.faps and len(set(self.faps)) < len(self.faps):
            raise ValueError("faps names a FAP twice")
        return self
