"""A plan: what every UAV does in every snapshot."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gpqm.arrays import Flags, Floats, Ints, Snapshots, cut
from gpqm.plan.backhaul import Backhaul
from gpqm.plan.flight import Flight
from gpqm.scenario.ground_users import GroundUsers
from gpqm.scenario.mcs_table import McsTable
from gpqm.scenario.settings import Direction, RadioSettings, SimulationSettings
from ns3_scenarios.network import traffic_start_s


@dataclass(frozen=True)
class Plan:
    """Arrays run over snapshots, then over gateways or FAPs, then over x, y, z.

    `gateway_of` gives each FAP's gateway, and `channels` each gateway's channel. `capacity_mbps`
    is the fair share that the paper's formulas work with. In a plan made elsewhere, it is NaN and
    `mcs` is -1 unless the file gives them. `fap_ids` holds each FAP's id in its trace, or else its
    index, and `fap_names` its name there, if any. With a `backhaul`, the FAPs' MCS, share and
    queue size are those of their own hop.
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
    backhaul: Backhaul | None = None
    users: GroundUsers | None = None
    flight: Flight = field(default_factory=Flight)
    fap_names: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if len(self.fap_ids) != len(self.gateway_of):
            object.__setattr__(self, "fap_ids", tuple(range(len(self.gateway_of))))

    def at(self, snapshots: Snapshots) -> "Plan":
        return cut(self, snapshots, "gateway_of", "venue_m", "no_fly_m")

    @property
    def hops(self) -> list[tuple[int, int]]:
        """Who sends traffic to whom at first. UAVs are counted FAPs, gateways and then relays."""
        faps = len(self.gateway_of)
        parents = self.backhaul.parents[0] if self.backhaul else self.gateway_of
        uplinks = [(child + (child >= faps), faps + int(hub)) for child, hub in enumerate(parents)]
        downlinks = [hop[::-1] for hop in uplinks]
        return {"uplink": uplinks, "downlink": downlinks, "both": uplinks + downlinks}[
            self.direction
        ]

    @property
    def relay_positions_m(self) -> Floats:
        return self.backhaul.relay_positions_m if self.backhaul else self.fap_positions_m[:, :0]

    @property
    def two_way_mbps(self) -> Floats:
        """Each FAP's demand, in both directions together."""
        return self.demand_mbps + (self.backhaul.downlink_mbps if self.backhaul else 0)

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
