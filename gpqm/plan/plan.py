"""A plan: a network, and all else that is needed to fly, draw and export it."""

from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from gpqm.airspace.band import Band
from gpqm.arrays import Flags, Floats, Ints, Snapshots, cut
from gpqm.errors import InputError
from gpqm.plan.control import Control, FailureEntry
from gpqm.plan.flight_settings import FlightSettings
from gpqm.plan.ns3_part import Ns3Part
from gpqm.scenario.ground_users import GroundUsers
from gpqm.scenario.keys.settings import RadioSettings, SimulationSettings, Traffic
from gpqm.scenario.mcs_table import McsTable
from gpqm.site.site import FREE_SPACE, Site
from ns3_scenarios.classes import CLASSES, TrafficClass
from ns3_scenarios.defaults import TCP
from ns3_scenarios.network import Direction, Network
from ns3_scenarios.run_config import RunConfig, run_config, traffic_starts_s


@dataclass(frozen=True)
class Plan:
    """Arrays run over snapshots, then over gateways or FAPs, then over x, y, z.

    `capacity_mbps` is the fair share that the paper's formulas work with, and NaN in a plan made
    elsewhere. `fap_ids` holds each FAP's id in its trace, or else its index, and `fap_names` its
    name there, if any. A plan with `control` is planned anew in each run, from its first snapshot
    on, and its other snapshots show one rehearsal. A flight with relays that was saved from the
    loop has `first_parents`, the routes before its first orders.
    """

    scenario: str
    scheme: str
    times_s: Floats
    network: Network
    capacity_mbps: Floats
    overloaded: Flags
    infeasible: Flags
    discipline: str
    attributes: dict[str, str]
    mac_queue_packets: int
    venue_m: Floats
    no_fly_m: Floats
    max_delay_ms: float
    radio: RadioSettings
    calibration: McsTable | None
    simulation: SimulationSettings
    notes: tuple[str, ...]
    fap_ids: tuple[int, ...]
    users: GroundUsers | None = None
    flight: FlightSettings = field(default_factory=FlightSettings)
    fap_names: tuple[str, ...] = ()
    site: Site = FREE_SPACE
    failures: tuple[FailureEntry, ...] = ()
    control: Control | None = None
    first_parents: tuple[int, ...] = ()
    ns3: Ns3Part = field(default_factory=Ns3Part)

    def at(self, snapshots: Snapshots) -> "Plan":
        return cut(self, snapshots, "venue_m", "no_fly_m")

    def with_network(self, **changes: Any) -> "Plan":
        return replace(self, network=replace(self.network, **changes))

    def sampled(self, times_s: Floats) -> "Plan":
        """With snapshots at these times. Between its own, UAVs fly straight and all else holds."""
        place = np.interp(times_s, self.times_s, np.arange(len(self.times_s)))
        share, held = (place % 1)[:, None, None], self.at(place.astype(np.int64))
        before, after = held.network, self.network.at(np.ceil(place).astype(np.int64))
        return replace(held, times_s=times_s).with_network(
            faps_m=(1 - share) * before.faps_m + share * after.faps_m,
            hubs_m=(1 - share) * before.hubs_m + share * after.hubs_m,
        )

    @property
    def band(self) -> Band | None:
        """The heights above the terrain that its UAVs were planned within, if there is terrain."""
        terrain, flight = self.site.terrain, self.flight
        lowest_m = max(flight.clearance_m, flight.min_altitude_m)
        return Band(terrain, lowest_m, flight.mission_ceiling_m) if terrain else None

    @property
    def flown_uavs(self) -> list[int]:
        """The UAVs whose tracks gpqm has chosen, by their places in `uav_names`."""
        faps = len(self.fap_ids)
        hubs = range(faps + self.flight.has_fixed_gateway, len(self.uav_names))
        return [*hubs, *range(faps if self.users else 0)]

    @property
    def ns3_only_keys(self) -> list[str]:
        """The settings of this plan that ns-3 follows and the frame engine cannot."""
        return self.ns3.keys + [f'simulation.tcp = "{self.simulation.tcp}"'] * (
            self.simulation.tcp != TCP
        )

    def for_trials(self) -> "Plan":
        """Return the plan without the settings that only ns-3 follows."""
        return replace(
            self, ns3=Ns3Part(), simulation=self.simulation.model_copy(update={"tcp": TCP})
        )

    @property
    def config(self) -> RunConfig:
        """What an engine runs."""
        queue = "discipline", "attributes", "mac_queue_packets"
        settings = {
            "radio": self.radio.model_dump(exclude_none=True),
            "simulation": self.simulation.model_dump(),
            "queue": {key: getattr(self, key) for key in queue},
            "site": None if self.site.is_free_space else self.site,
            "failures": [each.model_dump() for each in self.failures],
            "control": self.control,
            "ns3": self.ns3.model_dump(),
        }
        return run_config(self.network.rounded(), self.times_s.tolist(), settings)

    # The following properties are views of the network. A FAP's values are those of its own link
    # and its first direction, over all classes.

    @property
    def classes(self) -> tuple[TrafficClass, ...]:
        return self.network.flows.classes

    @property
    def direction(self) -> Direction:
        return self.network.flows.direction

    @property
    def gateway_positions_m(self) -> Floats:
        return self.network.hubs_m[:, : self.network.tree.gateways]

    @property
    def relay_positions_m(self) -> Floats:
        return self.network.hubs_m[:, self.network.tree.gateways :]

    @property
    def fap_positions_m(self) -> Floats:
        return self.network.faps_m

    @property
    def power_dbm(self) -> Floats:
        return self.network.power_dbm[:, : self.network.tree.gateways]

    @property
    def channels(self) -> tuple[int, ...]:
        return self.network.channels[: self.network.tree.gateways]

    @property
    def gateway_of(self) -> Ints:
        return self.network.gateway_of

    @property
    def demand_mbps(self) -> Floats:
        return self.network.down_mbps if self.direction == "downlink" else self.network.up_mbps

    @property
    def queue_packets(self) -> Ints:
        network = self.network
        return (network.down_packets if self.direction == "downlink" else network.up_packets)[
            ..., 0
        ]

    @property
    def mcs(self) -> Ints:
        return self.network.mcs[:, : len(self.fap_ids)]

    @property
    def cw_min(self) -> Ints:
        return self.network.cw_min[:, : len(self.fap_ids)]

    @property
    def cw_max(self) -> Ints:
        return self.network.cw_max[:, : len(self.fap_ids)]

    @property
    def is_steered(self) -> bool:
        """Whether it is a saved flight with relays that can still be flown second by second."""
        end_s = self.simulation.warmup_s + self.simulation.duration_s
        return (
            bool(self.first_parents and not self.control)
            and np.array_equal(self.times_s, np.arange(end_s + 1))
            and not any(self.traffic_starts_s.values())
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
        parents = len(self.gateway_of) + self.network.parents[0]
        uplinks = list(zip(self.child_uavs, parents.tolist(), strict=True))
        downlinks = [hop[::-1] for hop in uplinks]
        return {"uplink": uplinks, "downlink": downlinks, "both": uplinks + downlinks}[
            self.direction
        ]

    @property
    def two_way_mbps(self) -> Floats:
        """Each FAP's demand, in both directions together."""
        return self.network.up_mbps + self.network.down_mbps

    @property
    def traffic_starts_s(self) -> dict[str, int]:
        """When the traffic starts, for each traffic type that the plan can run under."""
        settings = self.simulation.model_dump(), self.discipline, self.radio.rate_control
        return traffic_starts_s(*settings, self.classes)

    def traffic_for(self, asked: str | None = None) -> Traffic:
        """Return the traffic type of a run: by default the plan's classes, or else Poisson."""
        known = [*self.traffic_starts_s]
        if asked is None or asked in known:
            return cast(Traffic, asked or known[0])
        if self.classes:
            raise InputError(
                self.scenario,
                f"the traffic {asked!r} is not supported with classes: each has its source",
            )
        if asked == CLASSES:
            raise InputError(self.scenario, "it has no classes: add a [class.NAME] to the scenario")
        raise InputError("traffic", f"{asked!r} is not one of {', '.join(known)}")

    def has_tcp(self, traffic: str) -> bool:
        return traffic == "tcp" or any(each.is_elastic for each in self.classes)

    def simulated_s(self, traffic: str) -> int:
        """From the traffic's start to the window's end."""
        end_s = self.simulation.warmup_s + self.simulation.duration_s
        return end_s - self.traffic_starts_s[traffic]

    @property
    def window(self) -> slice:
        """The snapshots in force while the simulation measures."""
        start_s = self.simulation.warmup_s
        first = max(int(np.searchsorted(self.times_s, start_s, side="right")) - 1, 0)
        last = int(np.searchsorted(self.times_s, start_s + self.simulation.duration_s))
        return slice(first, max(last, first + 1))
