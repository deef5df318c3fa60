"""Build the flying network in ns-3 and run it. Python only builds: no Python runs per packet."""

import time
from collections import Counter
from typing import Any

from ns3_scenarios import wheel
from ns3_scenarios.attributes import set_attributes
from ns3_scenarios.defaults import GAIN_STEPS_PER_S, RTS_ABOVE_BYTES
from ns3_scenarios.edca import BEST_EFFORT, SHORT_NAMES, TIDS
from ns3_scenarios.parts import FIRST_PORT, Parts
from ns3_scenarios.queues import install_queues
from ns3_scenarios.run_config import RunConfig
from ns3_scenarios.samples import (
    COUNTERS,
    DELAY_BINS_PER_DECADE,
    HOP_COUNTERS,
    RESULT_FORMAT,
    delay_entries,
    link_entry,
)
from ns3_scenarios.standards import STANDARD, STANDARDS
from ns3_scenarios.steering import Steering
from ns3_scenarios.streams import radio_stream
from ns3_scenarios.topology import Hop, Topology
from ns3_scenarios.traffic import install_traffic

# Raise it whenever a plan would give other samples than before: it is part of every run's key.
# tests/engines/test_fingerprints.py fails if the samples change and this does not.
MODEL_VERSION = 1
_MANAGERS = {
    "ideal": "ns3::IdealWifiManager",
    "minstrel": "ns3::MinstrelHtWifiManager",
}
_TCP_TYPES = {"cubic": "ns3::TcpCubic", "newreno": "ns3::TcpNewReno", "bbr": "ns3::TcpBbr"}
# These attributes govern how block-ack agreements are negotiated, so with one of them they are.
_NEGOTIATING = ("BlockAckThreshold", "BlockAckInactivityTimeout", "AddBa")
_CAPTURED_BYTES = 200  # of each packet, which holds all its headers
_NO_RTS_BYTES = 4_692_480  # the longest frame of any standard
_NEVER_FULL_PACKETS = 10_000_000


class Ns3Simulation:
    """One run. It owns the C++ objects whose methods ns-3 calls back. `pcap` names a folder."""

    def __init__(
        self,
        config: RunConfig,
        topology: Topology,
        traffic: str,
        run: int,
        seed: int,
        fast: bool = False,
        pcap: str = "",
    ) -> None:
        self.began_s, self.wall_s, self.pcap = time.process_time(), 0.0, pcap
        self.ns3, self.cpp = wheel.load().ns3, wheel.load().gpqm
        self.ns3.RngSeedManager.SetSeed(seed)
        self.ns3.RngSeedManager.SetRun(run)
        self.ns3.RngSeedManager.ResetNextStreamIndex()
        set_attributes(config.ns3_attributes)
        mode = "fast" if fast else "exact"
        self.labels = {"traffic": traffic, "run": run, "seed": seed, "mode": mode}
        self.config, self.topology = config, topology
        self.start_s = config.traffic_start_s[traffic]
        self.standard = STANDARDS[config.standard]
        self.path_losses: list[Any] = []
        self.site_gains: list[Any] = []
        self.schedules: list[Any] = []
        self.nodes = self.ns3.NodeContainer(topology.nodes)
        self.parts = parts = Parts(config, topology, self.start_s, self.nodes)
        tracks_m = config.network.uavs_m.swapaxes(0, 1).tolist()
        self.mobility = [self._fly(node, track_m) for node, track_m in enumerate(tracks_m)]
        self.channels = channels = [self._channel(medium) for medium in range(len(topology.media))]
        self.devices = parts.devices = [
            self._radio(index, channels[radio.medium], fast, pcap)
            for index, radio in enumerate(topology.radios)
        ]
        self.air_taps = [
            self.cpp.AirTap(config.warmup_s, self.standard.mcs_count) for _ in channels
        ]
        for radio, device in zip(topology.radios, self.devices, strict=True):
            self.air_taps[radio.medium].Add(device)
        parts.set_defaults({"TcpL4Protocol::SocketType": _TCP_TYPES[config.tcp]})
        self.ns3.InternetStackHelper().Install(self.nodes)
        parts.meters = [self._meter() for _ in config.network.flows.faps]
        parts.hop_meters = {link: self._meter() for link in topology.links}
        parts.taps = {
            link: self.cpp.LinkTap(self.devices[link.sender], self.devices[link.receiver], meter)
            for link, meter in parts.hop_meters.items()
        }
        install_queues(parts)
        self._assign_addresses()
        for ends in dict.fromkeys(tuple(sorted((h.sender, h.receiver))) for h in topology.links):
            for sender, receiver in (ends, ends[::-1]):
                self._open_link(Hop(sender, receiver))
        install_traffic(parts, run, seed)
        self.now_s = 0
        self.gateway_tracks_m: list[list[list[float]]] = [
            [] for _ in range(config.network.tree.gateways)
        ]

    def advance(self, until_s: int, gains_db: Any = None) -> None:
        """`gains_db` is a numpy array by step from now on, medium, sending and receiving node."""
        for medium, site_gain in enumerate(() if gains_db is None else self.site_gains):
            site_gain.Set(max(self.now_s, self.start_s), gains_db[:, medium].ravel().tolist())
        simulator, gateways = self.ns3.Simulator, self.mobility[self.config.network.tree.faps :]
        for second in range(self.start_s + len(self.gateway_tracks_m[0]), until_s + 1):
            simulator.Stop(self.ns3.Seconds(second - self.now_s))
            began_s = time.perf_counter()
            simulator.Run()
            self.wall_s += time.perf_counter() - began_s
            self.now_s = second
            for track_m, model in zip(self.gateway_tracks_m, gateways, strict=False):
                at = model.GetPosition()
                track_m.append([round(value, 3) for value in (at.x, at.y, at.z)])

    def steer(self, steering: Steering) -> None:
        for steps, value_in in self.parts.dials:
            if (value := value_in(steering)) is not None:
                steps.Add(self.now_s, float(value))
        for schedule in self.schedules:
            schedule.Apply()
        hubs = self.mobility[self.config.network.tree.faps :]
        for model, (x_m, y_m, z_m) in zip(hubs, steering.hubs_m.tolist(), strict=True):
            at = model.GetPosition()
            model.SetVelocity(self.ns3.Vector3D(x_m - at.x, y_m - at.y, z_m - at.z))

    def last_second(self) -> tuple[Any, Any]:
        """The counters of each flow, and of each of the topology's links."""
        flows, links = (
            [list(meter.Row(self.now_s - 1)) for meter in meters]
            for meters in (self.parts.meters, self.parts.hop_meters.values())
        )
        return flows, links

    def result(self) -> dict[str, Any]:
        """As docs/files.md describes it. That ends the simulation."""
        config = self.config
        result = {
            "format_version": RESULT_FORMAT,
            **self.labels,
            "first_second": self.start_s,
            "warmup_s": config.warmup_s,
            "duration_s": config.duration_s,
            "faps": self._samples(),
            **({"hops": self._hop_totals()} if config.counts_hops else {}),
            "links": [self._on_the_air(link) for link in self.topology.links],
            **delay_entries(config.network.flows.classes, self._histograms()),
            "gateway_tracks_m": self.gateway_tracks_m,
            "simulate_wall_s": round(self.wall_s, 4),
        }
        self.ns3.Simulator.Destroy()
        if self.pcap:  # nothing is ever freed, so no capture would be closed
            self.ns3.FatalImpl.FlushStreams()
        _finished.append(self)
        return result | {"cpu_s": round(time.process_time() - self.began_s, 4)}

    def _open_link(self, hop: Hop) -> None:
        ends = self.devices[hop.sender], self.devices[hop.receiver]
        # ns-3 3.44 looks for the agreement of TID 1 when it asks whether TID 5 or 6 has one, and
        # would then drop packets at the retry limit. So all categories get their agreements.
        categories = range(len(TIDS)) if self.config.network.flows.mix else [BEST_EFFORT]
        negotiates = any(
            word in name for name in self.config.ns3_attributes for word in _NEGOTIATING
        )
        for category in () if negotiates else categories:
            self.cpp.BlockAck.Agree(*ends, TIDS[category])
        if self.config.rate_control == "planned":
            mcs = self.config.network.mcs[:, child := self.topology.child(hop)].tolist()
            self.cpp.PlannedRates.Set(*ends, self.parts.dial(mcs, lambda given: given.mcs[child]))

    def _on_the_air(self, link: Hop) -> dict[str, Any]:
        tap = self.air_taps[self.topology.radios[link.sender].medium]
        counts = tap.Counts(self.devices[link.sender], self.devices[link.receiver])
        return link_entry(*self.topology.ends(link), self.topology.channel(link), list(counts))

    def _meter(self) -> Any:
        config = self.config
        return self.cpp.FlowMeter(
            self.start_s, config.warmup_s, config.end_s, DELAY_BINS_PER_DECADE
        )

    def _samples(self) -> list[dict[str, Any]]:
        queued = [0] * len(self.parts.meters)
        for number, flow in enumerate(self.topology.flows):
            for hop in self.topology.lanes[flow.lane].route.hops:
                queued[flow.column] += self.parts.taps[hop].QueuedPackets(FIRST_PORT + number)
        pairs = zip(self.parts.meters, queued, strict=True)
        return [{**_columns(meter), "queued_at_end": packets} for meter, packets in pairs]

    def _hop_totals(self) -> list[dict[str, int]]:
        lead_s, totals = self.config.warmup_s - self.start_s, []
        for link, meter in self.parts.hop_meters.items():
            columns, (sender, receiver) = _columns(meter), self.topology.ends(link)
            counts = {name: sum(columns[name][lead_s:]) for name in HOP_COUNTERS}
            totals.append({"sender": sender, "receiver": receiver, **counts})
        return totals

    def _histograms(self) -> list[Counter[int]]:
        """Return the packets of each class by the bin of their delay."""
        histograms = [Counter[int]() for _ in range(self.topology.flows[-1].class_index + 1)]
        for column, index in {
            flow.column: flow.class_index for flow in self.topology.flows
        }.items():
            histograms[index].update(dict(enumerate(self.parts.meters[column].DelayBins())))
        return histograms

    def _fly(self, node: int, track_m: list[list[float]]) -> Any:
        ns3 = self.ns3
        if self.config.takes_orders and node >= self.config.network.tree.faps:
            model = ns3.CreateObject[ns3.ConstantVelocityMobilityModel]()
            model.SetPosition(ns3.Vector3D(*track_m[0]))
        else:
            model = ns3.CreateObject[ns3.WaypointMobilityModel]()
            for time_s, position_m in zip(self.config.times_s, track_m, strict=True):
                model.AddWaypoint(ns3.Waypoint(ns3.Seconds(time_s), ns3.Vector3D(*position_m)))
        self.nodes.Get(node).AggregateObject(model)
        return model

    def _channel(self, medium: int) -> Any:
        ns3 = self.ns3
        loss = ns3.CreateObject[ns3.FriisPropagationLossModel]()
        loss.SetFrequency(5e9 + 5e6 * self.topology.media[medium][0])
        last = loss
        if self.config.needs_gains:
            last = self.cpp.SiteGain.New(GAIN_STEPS_PER_S)
            for model in self.mobility:
                last.AddNode(model)
            self.site_gains.append(last)
            loss.SetNext(last)
        if self.config.rician_k_db is not None:
            last.SetNext(self.cpp.RicianFading.New(self.config.rician_k_db))
        loss.AssignStreams(medium)
        self.path_losses.append(loss)
        channel = ns3.CreateObject[ns3.YansWifiChannel]()
        channel.SetPropagationLossModel(loss)
        channel.SetPropagationDelayModel(ns3.CreateObject[ns3.ConstantSpeedPropagationDelayModel]())
        return channel

    def _radio(self, index: int, channel: Any, fast: bool, pcap: str) -> Any:
        ns3, config, radio = self.ns3, self.config, self.topology.radios[index]
        number, width_mhz = self.topology.media[radio.medium]
        phy = ns3.YansWifiPhyHelper()
        phy.SetChannel(channel)
        settings = f"{{{number}, {width_mhz}, BAND_5GHZ, 0}}"
        phy.Set("ChannelSettings", self.parts.text(settings))
        phy.Set("RxNoiseFigure", self.parts.text(config.noise_figure_db))
        if config.error_model == "nist":
            phy.SetErrorRateModel("ns3::NistErrorRateModel")
        mac = ns3.WifiMacHelper()
        mac.SetType("ns3::AdhocWifiMac")
        rts_bytes = RTS_ABOVE_BYTES if config.rts_cts else _NO_RTS_BYTES
        self.parts.set_defaults(
            {
                "IdealWifiManager::BerThreshold": config.ber_threshold,
                "WifiRemoteStationManager::RtsCtsThreshold": rts_bytes,
            }
            | {
                f"WifiMac::{name}_MaxAmpduSize": each.max_ampdu_bytes
                for name, each in zip(SHORT_NAMES, radio.edca, strict=True)
            }
        )
        wifi = ns3.WifiHelper()
        wifi.SetStandard(getattr(ns3, f"WIFI_STANDARD_{self.standard.ns3_name}"))
        ours = (
            self.cpp.ThompsonRates if config.rate_control == "thompson" else self.cpp.PlannedRates
        )
        wifi.SetRemoteStationManager(_MANAGERS.get(config.rate_control) or ours.Name())
        installed = wifi.Install(phy, mac, ns3.NodeContainer(self.nodes.Get(radio.node)))
        wifi.AssignStreams(installed, radio_stream(index))
        device = ns3.DynamicCast[ns3.WifiNetDevice](installed.Get(0))
        has_backlog = index in self.topology.backlog_radios
        for tid, each in zip(TIDS, radio.edca, strict=True):
            mac_packets = _NEVER_FULL_PACKETS if has_backlog else each.mac_queue_packets
            access = each.cw_min, each.cw_max, each.aifsn, each.txop_us
            self.cpp.Categories.Configure(device, tid, *access, mac_packets)
        if pcap:  # on the stock receiver, which decodes all that it overhears
            ns3.Config.SetDefault(
                "ns3::PcapFileWrapper::CaptureSize", self.parts.text(_CAPTURED_BYTES)
            )
            phy.SetPcapDataLinkType(ns3.WifiPhyHelper.DLT_IEEE802_11_RADIO)
            phy.EnablePcap(
                f"{pcap}/uav-{radio.node}-radio-{index}.pcap", installed.Get(0), True, True
            )
        elif config.standard == STANDARD and not config.is_stock:  # Ours are of 802.11ac.
            (self.cpp.InstallSenseOnly if fast else self.cpp.LeanReception.Install)(device)
        power_dbm, cw_min, cw_max = (
            each[:, radio.place].tolist() for each in config.network.radio_settings
        )
        steps = (
            self.parts.dial(power_dbm, lambda given: given.power_dbm[radio.place]),
            self.parts.dial(cw_min, lambda given: given.cw_min[radio.place]),
            self.parts.dial(cw_max, lambda given: given.cw_max[radio.place]),
        )
        self.schedules.append(self.cpp.RadioSchedule(device, *steps))
        return device

    def _assign_addresses(self) -> None:
        ns3 = self.ns3
        devices = ns3.NetDeviceContainer()
        for device in self.devices:
            devices.Add(ns3.NetDeviceContainer(device))
        subnet = ns3.Ipv4AddressHelper(ns3.Ipv4Address("10.0.0.0"), ns3.Ipv4Mask("255.255.0.0"))
        subnet.Assign(devices)
        ns3.NeighborCacheHelper().PopulateNeighborCache()  # ARP would drop the first packets


def _columns(meter: Any) -> dict[str, list[int]]:
    counts = list(meter.Counts())[: -len(COUNTERS)]  # the last row is the instant of the end
    return {name: counts[index :: len(COUNTERS)] for index, name in enumerate(COUNTERS)}


# ns-3 objects hold raw pointers to a scenario's taps, so none is ever freed. A process does one
# real run, after a few empty ones at most.
_finished: list[Ns3Simulation] = []
