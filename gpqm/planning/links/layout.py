"""Where one gateway and its relays fly, who is whose parent, and on which channels."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gpqm.arrays import Floats, Ints
from gpqm.scenario.mcs_table import McsTable, at_width, paper_table
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.tree import Tree


class Channel(NamedTuple):
    """`power_dbm` is the most that the scenario and its region allow on it."""

    number: int
    width_mhz: int
    power_dbm: float


@dataclass(frozen=True)
class Layout:
    """Shapes are (snapshots, hubs, 3) and (snapshots, children). Hub 0 is the gateway."""

    hubs_m: Floats
    parents: Ints
    channels: tuple[Channel, ...]

    @property
    def hubs(self) -> int:
        return len(self.channels)

    @property
    def tree(self) -> Tree:
        return Tree(self.parents, faps=self.parents.shape[1] - self.hubs + 1)

    @property
    def limits_dbm(self) -> Floats:
        return np.array([channel.power_dbm for channel in self.channels], dtype=float)

    @property
    def sharing(self) -> Floats:
        """Shape (hubs, distinct channels): 1 where a hub is on a channel."""
        distinct = dict.fromkeys(self.channels)
        return np.array([[own == each for each in distinct] for own in self.channels], dtype=float)

    def children_m(self, scenario: Scenario) -> Floats:
        return np.hstack([scenario.positions_m, self.hubs_m[:, 1:]])

    def moved(self, hub: int, track_m: Floats) -> "Layout":
        hubs_m = self.hubs_m.copy()
        hubs_m[:, hub] = track_m
        return replace(self, hubs_m=hubs_m)


def lone_gateway(scenario: Scenario, gateway_m: Floats) -> Layout:
    """With no relay, on the scenario's own channel."""
    radio = scenario.settings.radio
    limit_dbm = min(radio.limit_dbm, scenario.channel_limits_dbm[scenario.channel])
    channel = Channel(scenario.channel, radio.channel_width_mhz, limit_dbm)
    parents = np.zeros(scenario.demand_mbps.shape, np.int64)
    return Layout(gateway_or(scenario, gateway_m), parents, (channel,))


def gateway_or(scenario: Scenario, track_m: Floats) -> Floats:
    """The fixed gateway if there is one, shape (snapshots, 1, 3)."""
    fixed_m = scenario.settings.network.gateway_m
    if fixed_m:
        track_m = np.tile(np.array(fixed_m, dtype=float), (len(track_m), 1))
    return track_m[:, None]


def movable_hubs(scenario: Scenario) -> range:
    return range(scenario.settings.network.gateway_m is not None, scenario.relays + 1)


def table_for(scenario: Scenario, channel: Channel) -> McsTable:
    radio, table = at_width(scenario.settings.radio, scenario.calibration, channel.width_mhz)
    return table or paper_table(radio.profile, radio.efficiency)


def flows_sharing(scenario: Scenario, layout: Layout) -> Floats:
    """For each child's link, the number of flows on its channel, counted once for each hop there.

    Each of those hops gets one fair share of the channel.
    """
    directions = 1 + (scenario.settings.network.direction == "both")
    on_channel = layout.sharing[layout.parents]
    totals = np.einsum("tc,tck->tk", layout.tree.by_link(directions), on_channel)
    return np.asarray(np.maximum(np.einsum("tk,tck->tc", totals, on_channel), 1))
