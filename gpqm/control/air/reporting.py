"""Keep what each second of a flight measured, and tell it late and with errors."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpqm.arrays import Flags, Floats, Ints
from gpqm.control.messages import Report
from gpqm.engines.result import DROP_CAUSES
from gpqm.models.propagation import NOISE_DBM, PREAMBLE_DBM
from gpqm.scenario.scenario import Scenario
from ns3_scenarios.samples import COUNTERS
from ns3_scenarios.steering import Steering
from ns3_scenarios.topology import Topology

_ERRORS_STREAM, _SNR_ERRORS_STREAM = 11, 12
_OFFERED, _RECEIVED, _DELAY_NS, _QUEUE, _FRAMES, _PACKETS, _MCS, _SIGNAL_FW = map(
    COUNTERS.index,
    (
        *("offered_packets", "received_packets", "delay_sum_ns", "peak_queue_packets"),
        *("sent_frames", "sent_mpdus", "mcs_sum", "signal_sum_fw"),
    ),
)
_OFFERED_BYTES, _RECEIVED_BYTES = map(COUNTERS.index, ("offered_bytes", "received_bytes"))
_IS_DROP = np.isin(COUNTERS, DROP_CAUSES).astype(float)
_TIMES = ("now_s", "time_s")
# These fields of a report become NaN when their UAV is silent.
_BY_UAV, _BY_LINK = ("positions_m", "battery_wh"), ("snr_db", "mcs")
_BY_FAP = (
    *("offered_mbps", "return_offered_mbps", "delivered_mbps", "lost_mbps"),
    *("delay_ms", "queue_packets"),
)


@dataclass(frozen=True)
class Moment:
    """The truth at a whole second, with the steering and the counters of the second before it."""

    positions_m: Floats
    battery_wh: Floats
    has_failed: Flags
    steering: Steering
    flows: Floats | Ints
    links: Ints


def copied(report: Report) -> dict[str, Any]:
    """Copies of a report's arrays, for code that may change them."""
    return {name: value.copy() for name, value in vars(report).items() if name not in _TIMES}


def link_rows(topology: Topology, is_down: bool) -> Ints:
    """By child and hub: which of the topology's links is measured. That is the one on the way up,
    unless all data goes down. A link that no flow ever takes has -1."""
    uavs = topology.nodes
    rows = np.full((uavs, uavs - topology.faps), -1)
    for row, link in enumerate(topology.links):
        sender, receiver = (topology.radios[end].place for end in (link.sender, link.receiver))
        if (sender < receiver) == is_down:
            rows[topology.child(link), min(sender, receiver)] = row
    return rows


class Reporting:
    """At second 0 nothing has been sent, and the FAPs tell the demand that they start with."""

    def __init__(self, start: Scenario, topology: Topology, run: int, seed: int) -> None:
        self.moments: list[Moment] = []
        self._truths: dict[int, Report] = {}
        settings, self._faps = start.settings, start.faps
        self._period_s, self._delay_s = settings.planner.update_period_s, settings.control.delay_s
        self._error_m = settings.control.position_error_m / np.sqrt(3)  # on each axis
        self._errors = np.random.default_rng([seed, run, _ERRORS_STREAM])
        self._snr_error_db = settings.control.snr_error_db
        self._snr_errors = np.random.default_rng([seed, run, _SNR_ERRORS_STREAM])
        self._packet_mbit = 8e-6 * settings.simulation.packet_bytes
        self._hubs = topology.nodes - start.faps
        self._is_down = settings.network.direction == "downlink"
        self._rows = link_rows(topology, self._is_down)
        self._children = np.arange(start.faps + start.relays)
        self._child_uavs = self._children + (self._children >= start.faps) * (
            self._hubs - start.relays
        )
        demand_mbps = np.append(start.demand_mbps, start.return_mbps)[: start.class_mbps[0, 0].size]
        offered = np.zeros((len(demand_mbps), len(COUNTERS)))
        offered[:, _OFFERED], offered[:, _OFFERED_BYTES] = (
            demand_mbps / self._packet_mbit,
            demand_mbps / 8e-6,
        )
        self.first_counts = (
            offered,
            np.zeros((len(topology.links), len(COUNTERS)), np.int64),
        )

    def as_received(self) -> Report:
        now_s = len(self.moments) - 1
        truth = self._truth(max(now_s - self._delay_s, 0))
        told = copied(truth)
        if self._error_m:
            told["positions_m"] += self._errors.normal(0, self._error_m, truth.positions_m.shape)
        told["snr_db"] = self._snr_errors.normal(truth.snr_db, self._snr_error_db).round()
        if truth.is_silent.any():
            of_faps, of_links = truth.is_silent[: self._faps], truth.is_silent[self._child_uavs]
            for names, rows in (
                (_BY_UAV, truth.is_silent),
                (_BY_FAP, of_faps),
                (_BY_LINK, of_links),
            ):
                for name in names:
                    told[name][rows] = np.nan
        return Report(now_s, truth.time_s, **told)

    def as_it_is(self) -> Report:
        """At once and without errors, with the traffic of silent FAPs too."""
        return self._truth(len(self.moments) - 1)

    def _truth(self, time_s: int) -> Report:
        if time_s not in self._truths:
            self._truths[time_s] = self._measured(time_s)
        return self._truths[time_s]

    def _measured(self, time_s: int) -> Report:
        moment = self.moments[time_s]
        period = self.moments[max(time_s - self._period_s + 1, min(time_s, 1)) : time_s + 1]
        counts = functools.reduce(np.add, [each.flows for each in period])
        by_way = counts.reshape(-1, self._faps, len(COUNTERS))
        flows = by_way.sum(axis=0).T
        mbps, links = flows * (8e-6 / len(period)), self._links(moment)
        offered_mbps = np.asarray(by_way[0, :, _OFFERED_BYTES] * (8e-6 / len(period)), float)
        # The drops are counted in packets, which are taken to be as large as those offered.
        packet_bytes = np.where(
            flows[_OFFERED],
            flows[_OFFERED_BYTES] / np.maximum(flows[_OFFERED], 1e-9),
            self._packet_mbit / 8e-6,
        )
        parents, power_dbm = moment.steering.parents, moment.steering.power_dbm
        return Report(
            now_s=time_s,
            time_s=time_s,
            is_silent=moment.has_failed,
            positions_m=moment.positions_m,
            battery_wh=moment.battery_wh,
            offered_mbps=offered_mbps,
            return_offered_mbps=mbps[_OFFERED_BYTES] - offered_mbps,
            delivered_mbps=mbps[_RECEIVED_BYTES],
            lost_mbps=_IS_DROP @ mbps * packet_bytes,
            delay_ms=flows[_DELAY_NS] / (1e6 * flows[_RECEIVED] + 1e-3),
            queue_packets=moment.flows[:, _QUEUE].reshape(-1, self._faps).max(axis=0) * 1.0,
            parents=parents,
            power_dbm=power_dbm[parents] if self._is_down else power_dbm[self._hubs :],
            snr_db=links[0],
            mcs=links[1],
        )

    def _links(self, moment: Moment) -> Floats:
        """The SNRs and the mean MCSs."""
        found = []
        for counts in moment.links[self._rows[self._children, moment.steering.parents]].tolist():
            signal_dbm = 10 * math.log10(counts[_SIGNAL_FW] / (counts[_FRAMES] + 1e-9) + 1e-9) - 120
            heard = signal_dbm - NOISE_DBM, counts[_MCS] / max(counts[_PACKETS], 1)
            found.append(heard if signal_dbm >= PREAMBLE_DBM else (np.nan, np.nan))
        return np.array(found).T
