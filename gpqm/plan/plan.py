"""A plan: what every UAV does in every snapshot.

gpqm reads every plan's network as `Plan.cells`, and writes it by `stored_fields`. The fields
themselves are those of the releases, so that programs can go on reading and replacing them.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpqm.arrays import Flags, Floats, Ints, Snapshots, cut
from gpqm.plan.cells import Cells
from gpqm.plan.control import Control, FailureEntry
from gpqm.plan.disciplines import disc_packets
from gpqm.plan.piloting import Piloting
from gpqm.plan.tree import Tree
from gpqm.scenario.ground_users import GroundUsers
from gpqm.scenario.mcs_table import McsTable
from gpqm.scenario.settings import Direction, RadioSettings, SimulationSettings
from gpqm.site.site import FREE_SPACE, Site
from ns3_scenarios.network import traffic_start_s
from ns3_scenarios.samples import TRAFFIC_TYPES


@dataclass(frozen=True)
class Backhaul:
    """The columns of `Cells` that a plan has no other field for. Only this module reads them.

    A flow's downlink queues run over the hubs that hold them.
    """

    relay_positions_m: Floats
    relay_power_dbm: Floats
    relay_channels: tuple[int, ...]
    relay_cw_min: Ints
    relay_cw_max: Ints
    widths_mhz: tuple[int, ...]
    parents: Ints
    uplink_power_dbm: Floats
    downlink_mbps: Floats
    relay_queue_packets: Ints
    downlink_queue_packets: Ints

    def at(self, snapshots: Snapshots) -> "Backhaul":
        return cut(self, snapshots)


@dataclass(frozen=True)
class Plan:
    """Arrays run over snapshots, then over gateways or FAPs, then over x, y, z.

    `gateway_of` gives each FAP's gateway, and `channels` each gateway's channel. `capacity_mbps`
    is the fair share that the paper's formulas work with. In a plan made elsewhere, it is NaN and
    `mcs` is -1 unless the file gives them. `fap_ids` holds each FAP's id in its trace, or else its
    index, and `fap_names` its name there, if any. The FAPs' MCS, share and queue size are those of
    their own hop, and `relay_mcs` is there if relays have planned rates.
    `backhaul` is None where the other fields imply it. A plan with `control` is planned anew in
    each run, from its first snapshot on, and its other snapshots show one rehearsal. A flight with
    relays that was saved from the loop has `first_parents`, the routes before its first orders.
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
    flight: Piloting = field(default_factory=Piloting)
    fap_names: tuple[str, ...] = ()
    relay_mcs: Ints | None = None
    site: Site = FREE_SPACE
    failures: tuple[FailureEntry, ...] = ()
    control: Control | None = None
    first_parents: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if len(self.fap_ids) != len(self.gateway_of):
            object.__setattr__(self, "fap_ids", tuple(range(len(self.gateway_of))))

    def at(self, snapshots: Snapshots) -> "Plan":
        return cut(self, snapshots, "gateway_of", "venue_m", "no_fly_m")

    def sampled(self, times_s: Floats) -> "Plan":
        """With snapshots at these times. Between its own, UAVs fly straight and all else holds."""
        place = np.interp(times_s, self.times_s, np.arange(len(self.times_s)))
        share, held = (place % 1)[:, None, None], self.at(place.astype(np.int64))
        before, after = held.cells, self.at(np.ceil(place).astype(np.int64)).cells
        flown = replace(
            before,
            faps_m=(1 - share) * before.faps_m + share * after.faps_m,
            hubs_m=(1 - share) * before.hubs_m + share * after.hubs_m,
        )
        return replace(held.with_cells(flown), times_s=times_s)

    @property
    def format_version(self) -> int:
        """The oldest format that holds it."""
        if self.failures or self.control or self.first_parents or not self.site.is_free_space:
            return 3
        return 2 if self.backhaul or self.direction == "both" else 1

    @property
    def cells(self) -> Cells:
        more = self.backhaul or self._implied_backhaul()
        tree = Tree(more.parents, len(self.gateway_of), len(self.channels))
        up_packets = np.dstack([self.queue_packets, more.relay_queue_packets])
        down_packets = np.take_along_axis(more.downlink_queue_packets, tree.by_hop(tree.parents), 2)
        if self.direction == "downlink":
            down_packets[..., 0] = self.queue_packets
        if size := disc_packets(self.discipline, self.attributes, self.simulation.packet_bytes):
            up_packets[:] = down_packets[:] = size
        goes_up, goes_down = self.direction != "downlink", self.direction != "uplink"
        taken = tree.hops_taken
        return Cells(
            tree=tree,
            hubs_m=np.hstack([self.gateway_positions_m, more.relay_positions_m]),
            power_dbm=np.hstack([self.power_dbm, more.relay_power_dbm]),
            channels=self.channels + more.relay_channels,
            widths_mhz=more.widths_mhz,
            faps_m=self.fap_positions_m,
            uplink_power_dbm=more.uplink_power_dbm,
            cw_min=np.hstack([self.cw_min, more.relay_cw_min]),
            cw_max=np.hstack([self.cw_max, more.relay_cw_max]),
            up_mbps=goes_up * self.demand_mbps,
            down_mbps=goes_down * (more.downlink_mbps if goes_up else self.demand_mbps),
            up_packets=goes_up * taken * up_packets,
            down_packets=goes_down * taken * down_packets,
        )

    def with_cells(self, cells: Cells) -> "Plan":
        return replace(
            self, **stored_fields(cells, self.direction, self.radio, self.format_version)
        )

    def _implied_backhaul(self) -> Backhaul:
        """No relay, and every FAP at its gateway's power."""
        snapshots, gateways = self.power_dbm.shape
        no_relays = np.empty((snapshots, 0), np.int64)
        return Backhaul(
            relay_positions_m=self.fap_positions_m[:, :0],
            relay_power_dbm=self.power_dbm[:, :0],
            relay_channels=(),
            relay_cw_min=no_relays,
            relay_cw_max=no_relays,
            widths_mhz=(self.radio.channel_width_mhz,) * gateways,
            parents=np.tile(self.gateway_of, (snapshots, 1)),
            uplink_power_dbm=self.power_dbm[:, self.gateway_of],
            downlink_mbps=0 * self.demand_mbps,
            relay_queue_packets=self.queue_packets[..., None][..., :0],
            downlink_queue_packets=self.queue_packets[..., None].repeat(gateways, axis=2),
        )

    @property
    def is_steered(self) -> bool:
        """Whether it is a saved flight with relays that can still be flown second by second."""
        end_s = self.simulation.warmup_s + self.simulation.duration_s
        return (
            bool(self.first_parents and not self.control)
            and np.array_equal(self.times_s, np.arange(end_s + 1))
            and not any(map(self.traffic_start_s, TRAFFIC_TYPES))
        )

    @property
    def hub_names(self) -> list[str]:
        gateways = [f"gateway {index}" for index in range(len(self.channels))]
        return gateways + [f"relay {index}" for index in range(self.relay_positions_m.shape[1])]

    @property
    def uav_names(self) -> list[str]:
        """In the order in which results number them: FAPs, gateways, relays."""
        return [f"FAP {name}" for name in self.fap_names or self.fap_ids] + self.hub_names

    @property
    def child_uavs(self) -> list[int]:
        """Each child's place among the UAVs."""
        faps = len(self.gateway_of)
        return [*range(faps), *range(faps + len(self.channels), len(self.uav_names))]

    @property
    def hops(self) -> list[tuple[int, int]]:
        """Who sends traffic to whom at first, by their places among the UAVs."""
        parents = len(self.gateway_of) + self.cells.parents[0]
        uplinks = list(zip(self.child_uavs, parents.tolist(), strict=True))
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
        cells = self.cells
        return cells.up_mbps + cells.down_mbps

    def traffic_start_s(self, traffic: str) -> int:
        return traffic_start_s(
            self.simulation.model_dump(), self.discipline, self.radio.rate_control, traffic
        )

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


def stored_fields(
    cells: Cells, direction: Direction, radio: RadioSettings, least_format: int = 1
) -> dict[str, Any]:
    """The fields of a Plan that hold these cells."""
    tree, faps, gateways = cells.tree, cells.tree.faps, cells.tree.gateways
    is_implied = (
        least_format == 1
        and direction != "both"
        and not tree.relays
        and set(cells.widths_mhz) == {radio.channel_width_mhz}
        and (cells.uplink_power_dbm == tree.of_parents(cells.power_dbm)).all()
    )
    at_hub = tree.by_hop(tree.parents)[..., None] == np.arange(tree.hubs)
    backhaul = Backhaul(
        relay_positions_m=cells.hubs_m[:, gateways:],
        relay_power_dbm=cells.power_dbm[:, gateways:],
        relay_channels=cells.channels[gateways:],
        relay_cw_min=cells.cw_min[:, faps:],
        relay_cw_max=cells.cw_max[:, faps:],
        widths_mhz=cells.widths_mhz,
        parents=tree.parents,
        uplink_power_dbm=cells.uplink_power_dbm,
        downlink_mbps=cells.down_mbps * (direction == "both"),
        relay_queue_packets=cells.up_packets[..., 1:],
        downlink_queue_packets=(cells.down_packets[..., None] * at_hub).sum(axis=2),
    )
    is_downlink = direction == "downlink"
    return {
        "gateway_positions_m": cells.hubs_m[:, :gateways],
        "power_dbm": cells.power_dbm[:, :gateways],
        "channels": cells.channels[:gateways],
        "fap_positions_m": cells.faps_m,
        "gateway_of": tree.hubs_above[0, :faps, :gateways].argmax(axis=1),
        "demand_mbps": cells.down_mbps if is_downlink else cells.up_mbps,
        "queue_packets": (cells.down_packets if is_downlink else cells.up_packets)[..., 0],
        "cw_min": cells.cw_min[:, :faps],
        "cw_max": cells.cw_max[:, :faps],
        "backhaul": None if is_implied else backhaul,
    }
