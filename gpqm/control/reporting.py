"""Keep what each second of a flight measured, and tell it late and with errors."""

from dataclasses import dataclass

import numpy as np

from gpqm.arrays import Flags, Floats, Ints
from gpqm.control.messages import Report
from gpqm.engines.result import DROP_CAUSES
from gpqm.models.propagation import NOISE_DBM, PREAMBLE_DBM
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.samples import COUNTERS
from ns3_scenarios.steering import Steering
from ns3_scenarios.topology import Topology

_ERRORS_STREAM = 11
_OFFERED, _RECEIVED, _DELAY_NS, _QUEUE, _FRAMES, _PACKETS, _MCS, _SIGNAL_FW = map(
    COUNTERS.index,
    (
        *("offered_packets", "received_packets", "delay_sum_ns", "peak_queue_packets"),
        *("sent_frames", "sent_mpdus", "mcs_sum", "signal_sum_fw"),
    ),
)
_DROPS = [*map(COUNTERS.index, DROP_CAUSES)]


@dataclass(frozen=True)
class Moment:
    """The truth at a whole second, with the steering and the counters of the second before it."""

    positions_m: Floats
    battery_wh: Floats
    has_failed: Flags
    steering: Steering
    flows: Floats | Ints
    links: Ints


class Reporting:
    """At second 0 nothing has been sent, and the FAPs tell the demand that they start with."""

    def __init__(self, start: Scenario, topology: Topology, run: int, seed: int) -> None:
        self.moments: list[Moment] = []
        settings, self._faps = start.settings, start.faps
        self._period_s, self._delay_s = settings.planner.update_period_s, settings.control.delay_s
        self._error_m = settings.control.position_error_m / np.sqrt(3)  # on each axis
        self._errors = np.random.default_rng([seed, run, _ERRORS_STREAM])
        self._packet_mbit = 8e-6 * settings.simulation.packet_bytes
        self._hubs = len(topology.tracks_m) - start.faps
        # A link is measured on the way up, unless all data goes down.
        self._is_down = settings.network.direction == "downlink"
        self._rows = np.zeros((start.faps + start.relays, self._hubs), np.intp)
        for row, link in enumerate(topology.links):
            sender, receiver = (topology.radios[end].place for end in (link.sender, link.receiver))
            if (sender < receiver) == self._is_down:
                self._rows[topology.child(link), min(sender, receiver)] = row
        self._children = np.arange(len(self._rows))
        self._child_uavs = self._children + (self._children >= start.faps) * (
            self._hubs - start.relays
        )
        demand_mbps = np.append(start.demand_mbps, start.return_mbps)[: len(topology.flows)]
        self.first_counts = (
            np.outer(demand_mbps / self._packet_mbit, np.arange(len(COUNTERS)) == _OFFERED),
            np.zeros((len(topology.links), len(COUNTERS)), np.int64),
        )

    def as_received(self) -> Report:
        now_s = len(self.moments) - 1
        time_s = max(now_s - self._delay_s, 0)
        positions_m = self.moments[time_s].positions_m
        if self._error_m:
            positions_m = positions_m + self._errors.normal(0, self._error_m, positions_m.shape)
        return self._report(time_s, positions_m, is_heard_only=True)

    def as_it_is(self) -> Report:
        """At once and without errors, with the traffic of silent FAPs too."""
        return self._report(
            len(self.moments) - 1, self.moments[-1].positions_m, is_heard_only=False
        )

    def _report(self, time_s: int, positions_m: Floats, is_heard_only: bool) -> Report:
        moment = self.moments[time_s]
        period = self.moments[max(time_s - self._period_s + 1, min(time_s, 1)) : time_s + 1]
        heard = np.where(moment.has_failed & is_heard_only, np.nan, 1.0)
        of_faps = heard[: self._faps]
        by_way = (np.add.reduce([each.flows for each in period]) / len(period)).reshape(
            -1, self._faps, len(COUNTERS)
        )
        flows, mbps = by_way.sum(axis=0), self._packet_mbit * of_faps
        parents, power_dbm = moment.steering.parents, moment.steering.power_dbm
        links = moment.links[self._rows[self._children, parents]]
        signal_dbm = 10 * np.log10(links[:, _SIGNAL_FW] / (links[:, _FRAMES] + 1e-9) + 1e-9) - 120
        of_links = np.where(signal_dbm >= PREAMBLE_DBM, heard[self._child_uavs], np.nan)
        return Report(
            now_s=len(self.moments) - 1,
            time_s=time_s,
            is_silent=moment.has_failed.copy(),
            positions_m=positions_m * heard[:, None],
            battery_wh=moment.battery_wh * heard,
            offered_mbps=by_way[0, :, _OFFERED] * mbps,
            return_offered_mbps=(flows[:, _OFFERED] - by_way[0, :, _OFFERED]) * mbps,
            delivered_mbps=flows[:, _RECEIVED] * mbps,
            lost_mbps=flows[:, _DROPS].sum(axis=1) * mbps,
            delay_ms=flows[:, _DELAY_NS] / (flows[:, _RECEIVED] + 1e-9) / 1e6 * of_faps,
            queue_packets=moment.flows[:, _QUEUE].reshape(-1, self._faps).max(axis=0) * of_faps,
            parents=parents.copy(),
            power_dbm=power_dbm[parents] if self._is_down else power_dbm[self._hubs :].copy(),
            snr_db=(signal_dbm - NOISE_DBM) * of_links,
            mcs=links[:, _MCS] / np.maximum(links[:, _PACKETS], 1) * of_links,
        )
