"""A plan: what every UAV does in every snapshot."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpqm.arrays import Flags, Floats, Ints
from gpqm.scenario.mcs_table import McsTable
from gpqm.scenario.settings import Direction, RadioSettings, SimulationSettings
from ns3_scenarios.network import traffic_start_s


@dataclass(frozen=True)
class Plan:
    """Arrays run over snapshots, then over gateways or FAPs, then over x, y, z.

    `gateway_of` gives each FAP's gateway, and `channels` each gateway's channel. `capacity_mbps`
    is the fair share that the paper's formulas work with. In a plan made elsewhere, it is NaN and
    `mcs` is -1 unless the file gives them. `fap_ids` holds each FAP's id in its trace, or else its
    index.
    """

    scenario: str
    scheme: str
    times_s: Floats
    gateway_positions_m: Floats
    power_dbm: Floats
    channels: tuple[int, ...]
    fap_positions_m: Floats
    gateway_of: NDArray[np.intp]
    demand_mbps: Floats
    mcs: Ints
    capacity_mbps: Floats
    queue_packets: Ints
    cw_min: Ints
    cw_max: Ints
    overloaded: Flags
    infeasible: Flags
    discipline: str
    attributes: dict[str, str]
    mac_queue_packets: int
    direction: Direction
    venue_m: Floats
    no_fly_m: Floats
    max_delay_ms: float
    radio: RadioSettings
    calibration: McsTable | None
    simulation: SimulationSettings
    notes: tuple[str, ...]
    fap_ids: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if len(self.fap_ids) != len(self.gateway_of):
            object.__setattr__(self, "fap_ids", tuple(range(len(self.gateway_of))))

    @property
    def hops(self) -> list[tuple[int, int]]:
        """Who sends each FAP's traffic to whom. UAVs are counted FAPs first, then gateways."""
        faps = len(self.gateway_of)
        uplinks = [(fap, faps + int(gateway)) for fap, gateway in enumerate(self.gateway_of)]
        return uplinks if self.direction == "uplink" else [hop[::-1] for hop in uplinks]

    def traffic_start_s(self, traffic: str) -> int:
        return traffic_start_s(self.simulation.model_dump(), self.discipline, traffic)

    def simulated_s(self, traffic: str) -> int:
        """From the traffic's start to the window's end."""
        end_s = self.simulation.warmup_s + self.simulation.duration_s
        return end_s - self.traffic_start_s(traffic)

    @property
    def window(self) -> slice:
        """The snapshots in force while the simulation measures."""
        start_s = self.simulation.warmup_s
        first = max(int(np.searchsorted(self.times_s, start_s, side="right")) - 1, 0)
        last = int(np.searchsorted(self.times_s, start_s + self.simulation.duration_s))
        return slice(first, max(last, first + 1))
