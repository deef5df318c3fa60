"""The airtime that a layout's links take, and how full that makes each channel.

Hubs on one channel add their airtime up, however far apart they are. A link counts with the power
of its weaker end, in both directions.
"""

import functools
from statistics import NormalDist

import numpy as np

from gpqm.airspace.route import Cost
from gpqm.arrays import Floats
from gpqm.models import queueing
from gpqm.models.contention import FRAME_OVERHEAD_S
from gpqm.models.link import SUBFRAME_OVERHEAD_BYTES, LinkModel
from gpqm.planning.links.layout import Channel, Layout
from gpqm.planning.power.limits import own_limits_dbm
from gpqm.scenario.mcs_table import at_width, link_model
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.classes import CLASSES

# Backoff and lost frames cost about as much again as a frame's fixed overhead.
ACCESS_S = 2 * FRAME_OVERHEAD_S
# Collisions and bursts take the rest.
FULL_AIRTIME = 0.8
# The busiest channel limits the load, and a smooth maximum lets the others count a little too.
EXPONENT = 10
_LEAST_SNR_DB, _MOST_SNR_DB, _STEP_DB = -60, 70, 0.125
_DEAD_SUCCESS = 0.05
_SHADOWS = 24  # equally likely, and the deepest is two deviations down
_IDLE_SHARE = 0.02  # of the mean demand, so that an idle FAP is still kept within reach


def peak_load(channel_loads: Floats) -> Floats:
    """One number for the channels along the last axis, a little above the fullest."""
    return np.asarray((channel_loads**EXPONENT).sum(axis=-1) ** (1 / EXPONENT))


def planned_arrivals(scenario: Scenario) -> Floats:
    """Return each FAP's packets per second. TCP takes what it can, and gets an equal share.

    A class's packet counts as the share of a mean packet that its airtime is.
    """
    settings = scenario.settings
    if scenario.classes:
        mbps = (
            scenario.wanted_class_mbps
            if settings.planner.traffic == CLASSES
            else scenario.class_mbps
        )
        sizes_bytes, mean_bytes = scenario.class_payload_bytes, settings.simulation.packet_bytes
        weights = (sizes_bytes + SUBFRAME_OVERHEAD_BYTES) / (mean_bytes + SUBFRAME_OVERHEAD_BYTES)
        per_mbit = (1 + settings.planner.capacity_margin) * 1e6 / (8 * sizes_bytes) * weights
        return np.asarray(np.einsum("tcdf,c->tf", mbps, per_mbit))
    both_mbps = scenario.demand_mbps + scenario.return_mbps
    planned_mbps = both_mbps * (1 + settings.planner.capacity_margin)
    if settings.planner.traffic == "tcp":
        planned_mbps[:] = scenario.table.reference_share_mbps(scenario.faps)
    return queueing.packets_per_s(planned_mbps, settings.simulation.packet_bytes)


def for_the_demand(scenario: Scenario) -> Scenario:
    """For judging what fits: TCP's equal shares would fill any channel, and are not a demand."""
    return scenario.changed("planner", traffic="poisson")


class Loads:
    """At the scenario's held power, or else at the limits."""

    def __init__(self, scenario: Scenario, access_s: float = ACCESS_S) -> None:
        self.scenario, self._access_s = scenario, access_s
        arrivals, radio = planned_arrivals(scenario), scenario.settings.radio
        self.arrivals = np.maximum(arrivals, _IDLE_SHARE * arrivals.mean() + 1e-3)
        children_dbm, hubs_dbm = own_limits_dbm(radio, scenario.faps, scenario.relays)
        held_dbm = scenario.held_power_dbm
        cells_dbm = np.full((1, 1), radio.max_power_dbm) if held_dbm is None else held_dbm
        # By snapshot or for all of them, then by child and hub.
        self.weaker_dbm = np.minimum(
            children_dbm[:, None], np.minimum(cells_dbm, hubs_dbm)[:, None]
        )
        self._curves: dict[int, Floats] = {}

    def snr_db(self, channel: Channel, weaker_dbm: Floats, from_m: Floats, to_m: Floats) -> Floats:
        power_dbm = np.minimum(weaker_dbm, channel.power_dbm)
        return self.scenario.radio_map.snr_db(power_dbm, from_m, to_m, channel.number)

    def packet_s(
        self, channel: Channel, weaker_dbm: Floats, from_m: Floats, to_m: Floats
    ) -> Floats:
        """A delivered packet's airtime, with its share of the frame's overhead."""
        if channel.width_mhz not in self._curves:
            settings, shadowing_db = self.scenario.settings, self.scenario.radio_map.shadowing_db
            radio = at_width(settings.radio, self.scenario.calibration, channel.width_mhz)
            model = link_model(*radio, settings.simulation.packet_bytes)
            self._curves[channel.width_mhz] = airtime_curve_s(model, self._access_s, shadowing_db)
        return on_curve_s(
            self._curves[channel.width_mhz], self.snr_db(channel, weaker_dbm, from_m, to_m)
        )

    def to_hub(self, layout: Layout, hub: int) -> tuple[Channel, Floats, Floats, Floats]:
        """The arguments of `snr_db` and `packet_s` for every child's link to one hub."""
        ends_m = layout.children_m(self.scenario), layout.hubs_m[:, hub, None]
        return layout.channels[hub], self.weaker_dbm[..., hub], *ends_m

    def links_s(self, layout: Layout) -> Floats:
        """A packet's airtime from every child to every hub, shape (snapshots, children, hubs)."""
        by_hub = [self.packet_s(*self.to_hub(layout, hub)) for hub in range(layout.hubs)]
        return np.stack(by_hub, axis=2)

    def links_on_s(self, layout: Layout, channel: Channel) -> Floats:
        """The same, if all hubs were on this channel."""
        ends_m = layout.children_m(self.scenario)[:, :, None], layout.hubs_m[:, None]
        return self.packet_s(channel, self.weaker_dbm, *ends_m)

    def traffic(self, layout: Layout) -> Floats:
        """Packets a second from every child to every hub."""
        on_links = layout.tree.by_link(self.arrivals[..., None])
        return np.asarray(on_links[..., None] * np.eye(layout.hubs)[layout.parents])

    def channel_loads(self, layout: Layout) -> Floats:
        """The share of the time that each distinct channel is needed, in each snapshot."""
        return np.asarray(
            (self.traffic(layout) * self.links_s(layout)).sum(axis=1) @ layout.sharing
        )

    def overall(self, layout: Layout) -> float:
        """The peak load of the whole flight."""
        return float(peak_load(self.channel_loads(layout).ravel()))

    def hub_cost(self, layout: Layout, hub: int) -> Cost:
        """The peak load with one hub at other positions, shape (snapshots, k, 3)."""
        traffic, sharing = self.traffic(layout), layout.sharing
        children = np.flatnonzero(traffic[..., hub].any(axis=0))
        children_m = layout.children_m(self.scenario)[:, None, children]
        as_child = self.scenario.faps + hub - 1
        parents: list[int] = np.unique(layout.parents[:, as_child]).tolist() if hub else []
        unmoved = traffic * self.links_s(layout)
        unmoved[..., hub] = 0
        unmoved[:, as_child, parents] = 0
        others = (unmoved.sum(axis=1) @ sharing)[:, None]

        def cost(x_m: Floats) -> Floats:
            weaker_dbm = self.weaker_dbm[:, None, children, hub]
            packet_s = self.packet_s(layout.channels[hub], weaker_dbm, children_m, x_m[:, :, None])
            loads = others + (packet_s @ traffic[:, children, hub, None]) * sharing[hub]
            for parent in parents:
                weaker_dbm = self.weaker_dbm[:, None, as_child, parent]
                parent_m = layout.hubs_m[:, parent, None]
                packet_s = self.packet_s(layout.channels[parent], weaker_dbm, x_m, parent_m)
                uplink = packet_s * traffic[:, as_child, parent, None]
                loads += uplink[..., None] * sharing[parent]
            return peak_load(loads)

        return cost


def on_curve_s(curve_s: Floats, snr_db: Floats) -> Floats:
    place = (np.clip(snr_db, _LEAST_SNR_DB, _MOST_SNR_DB - 1) - _LEAST_SNR_DB) / _STEP_DB
    below = place.astype(np.intp)
    return np.asarray(curve_s[below] + (place - below) * (curve_s[below + 1] - curve_s[below]))


@functools.lru_cache(maxsize=64)
def airtime_curve_s(model: LinkModel, access_s: float, shadowing_db: float) -> Floats:
    """Beyond its range a link goes on getting worse, so that a search can tell which way to go.

    It is the mean over the shadowing. A deep shadow costs far more than a bright spot saves, and
    so weak links get a margin.
    """
    snr_db = np.arange(_LEAST_SNR_DB, _MOST_SNR_DB, _STEP_DB)
    link = model.at(snr_db)
    packet_s = (link.packet_s + access_s / link.most_packets) / link.success
    if model.holds_its_rate:  # it loses frames in a row, and one that learns then drops too far
        packet_s /= link.success
    edge = int(np.argmax(link.success > _DEAD_SUCCESS))
    packet_s[:edge] = packet_s[edge] * 10 ** ((snr_db[edge] - snr_db[:edge]) / 5)
    if not shadowing_db:
        return packet_s
    shadows_db = [
        NormalDist(0, shadowing_db).inv_cdf((k + 0.5) / _SHADOWS) for k in range(_SHADOWS)
    ]
    return np.asarray(np.interp(snr_db[:, None] + shadows_db, snr_db, packet_s).mean(axis=1))
