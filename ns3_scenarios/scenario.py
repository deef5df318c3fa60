"""Build the flying network in ns-3 and run it. Python only builds: no Python runs per packet."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ns3_scenarios import wheel
from ns3_scenarios.defaults import GAIN_STEPS_PER_S, RTS_ABOVE_BYTES
from ns3_scenarios.run_config import RunConfig
from ns3_scenarios.samples import (
    COUNTERS,
    DELAY_BINS_PER_DECADE,
    HOP_COUNTERS,
    RESULT_FORMAT,
    link_entry,
)
from ns3_scenarios.steering import Steering
from ns3_scenarios.streams import radio_stream, traffic_stream
from ns3_scenarios.topology import Flow, Hop, Route, Topology

# Raise it whenever a plan would give other samples than before: it is part of every run's key.
# tests/engines/test_fingerprints.py fails if the samples change and this does not.
MODEL_VERSION = 1
_FIRST_PORT = 9000
_MANAGERS = {
    "ideal": "ns3::IdealWifiManager",
    "minstrel": "ns3::MinstrelHtWifiManager",
    "thompson": "ns3::ThompsonSamplingWifiManager",
}
_CAPTURED_BYTES = 200  # of each packet, which holds all its headers
_NO_RTS_BYTES = 4_692_480  # the longest frame of any standard
_DEFAULT_DISC = "ns3::FqCoDelQueueDisc"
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
        mode = "fast" if fast else "exact"
        self.labels = {"traffic": traffic, "run": run, "seed": seed, "mode": mode}
        self.config, self.topology = config, topology
        self.start_s = config.traffic_start_s[traffic]
        self.kept: list[Any] = []
        self.site_gains: list[Any] = []
        self.schedules: list[Any] = []
        # Each schedule that orders may change, with the way to its value in a Steering.
        self.dials: list[tuple[Any, Callable[[Steering], Any]]] = []
        self.backlog_radios = topology.backlog_radios
        self.nodes = self.ns3.NodeContainer(topology.nodes)
        tracks_m = config.network.uavs_m.swapaxes(0, 1).tolist()
        self.mobility = [self._fly(node, track_m) for node, track_m in enumerate(tracks_m)]
        channels = [self._channel(medium) for medium in range(len(topology.media))]
        self.devices = [
            self._radio(index, channels[radio.medium], fast, pcap)
            for index, radio in enumerate(topology.radios)
        ]
        self.air_taps = [self.cpp.AirTap(config.warmup_s) for _ in channels]
        for radio, device in zip(topology.radios, self.devices, strict=True):
            self.air_taps[radio.medium].Add(device)
        self._set_tcp_defaults()
        self.ns3.InternetStackHelper().Install(self.nodes)
        self.fair_queues: dict[int, Any] = {}
        self.sinks: dict[int, Any] = {}
        self.meters = [self._meter() for _ in topology.flows]
        self.hop_meters = {link: self._meter() for link in topology.links}
        self.taps = {
            link: self.cpp.LinkTap(self.devices[link.sender], self.devices[link.receiver], meter)
            for link, meter in self.hop_meters.items()
        }
        # Before the addresses, whose assignment installs FqCoDel where it finds no disc.
        self._install_queues(with_acks=traffic == "tcp")
        self._assign_addresses()
        for ends in dict.fromkeys(tuple(sorted((h.sender, h.receiver))) for h in topology.links):
            for sender, receiver in (ends, ends[::-1]):
                self._open_link(Hop(sender, receiver))
        self._install_routes()
        for index, flow in enumerate(topology.flows):
            if traffic == "tcp":
                self._send_tcp(index, flow)
            else:
                self._send_udp(index, flow, bursty=traffic == "onoff")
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
        for steps, value_in in self.dials:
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
            for meters in (self.meters, self.hop_meters.values())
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
            "faps": [self._samples(*each) for each in enumerate(self.topology.flows)],
            **({"hops": self._hop_totals()} if config.counts_hops else {}),
            "links": [self._on_the_air(link) for link in self.topology.links],
            "delay_bins_per_decade": DELAY_BINS_PER_DECADE,
            "delay_histogram": self._histogram(),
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
        self.cpp.BlockAck.Agree(*ends)
        if self.config.rate_control == "planned":
            mcs = self.config.network.mcs[:, child := self.topology.child(hop)].tolist()
            self.cpp.PlannedRates.Set(*ends, self._dial(mcs, lambda given: given.mcs[child]))

    def _on_the_air(self, link: Hop) -> dict[str, Any]:
        tap = self.air_taps[self.topology.radios[link.sender].medium]
        counts = tap.Counts(self.devices[link.sender], self.devices[link.receiver])
        return link_entry(*self.topology.ends(link), self.topology.channel(link), list(counts))

    def _meter(self) -> Any:
        config = self.config
        return self.cpp.FlowMeter(
            self.start_s, config.warmup_s, config.end_s, DELAY_BINS_PER_DECADE
        )

    def _samples(self, index: int, flow: Flow) -> dict[str, Any]:
        queued = sum(self.taps[hop].QueuedPackets(_FIRST_PORT + index) for hop in flow.route.hops)
        return {**_columns(self.meters[index]), "queued_at_end": queued}

    def _hop_totals(self) -> list[dict[str, int]]:
        lead_s, totals = self.config.warmup_s - self.start_s, []
        for link, meter in self.hop_meters.items():
            columns, (sender, receiver) = _columns(meter), self.topology.ends(link)
            counts = {name: sum(columns[name][lead_s:]) for name in HOP_COUNTERS}
            totals.append({"sender": sender, "receiver": receiver, **counts})
        return totals

    def _histogram(self) -> dict[str, int]:
        packets: dict[int, int] = {}
        for meter in self.meters:
            for index, count in enumerate(meter.DelayBins()):
                packets[index] = packets.get(index, 0) + count
        return {str(index): count for index, count in sorted(packets.items()) if count}

    def _text(self, value: object) -> Any:
        return self.ns3.StringValue(str(value))

    def _steps(self, values: Sequence[float]) -> Any:
        steps = self.cpp.Steps()
        for time_s, value in zip(self.config.times_s, values, strict=True):
            steps.Add(time_s, value)
        return steps

    def _dial(self, values: Sequence[float], value_in: Callable[[Steering], Any]) -> Any:
        self.dials.append((steps := self._steps(values), value_in))
        return steps

    def _queue_limit(self, flow: Flow, hop: Hop) -> Any:
        place = self.topology.queue_place(flow, hop)
        return self._dial(hop.queue_packets, lambda given: given.packets[place])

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
        phy.Set("ChannelSettings", self._text(settings))
        phy.Set("RxNoiseFigure", self._text(config.noise_figure_db))
        if config.error_model == "nist":
            phy.SetErrorRateModel("ns3::NistErrorRateModel")
        backlog = index in self.backlog_radios
        mac_packets = _NEVER_FULL_PACKETS if backlog else config.mac_queue_packets
        ns3.Config.SetDefault("ns3::WifiMacQueue::MaxSize", self._text(f"{mac_packets}p"))
        rts_bytes = RTS_ABOVE_BYTES if config.rts_cts else _NO_RTS_BYTES
        mac = ns3.WifiMacHelper()
        mac.SetType("ns3::AdhocWifiMac")
        for name, value in (
            ("WifiMac::BE_MaxAmpduSize", config.max_ampdu_bytes),
            ("IdealWifiManager::BerThreshold", config.ber_threshold),
            ("WifiRemoteStationManager::RtsCtsThreshold", rts_bytes),
        ):
            ns3.Config.SetDefault(f"ns3::{name}", self._text(value))
        wifi = ns3.WifiHelper()
        wifi.SetStandard(ns3.WIFI_STANDARD_80211ac)
        wifi.SetRemoteStationManager(
            _MANAGERS.get(config.rate_control) or self.cpp.PlannedRates.Name()
        )
        installed = wifi.Install(phy, mac, ns3.NodeContainer(self.nodes.Get(radio.node)))
        wifi.AssignStreams(installed, radio_stream(index))
        device = ns3.DynamicCast[ns3.WifiNetDevice](installed.Get(0))
        if pcap:  # on the stock receiver, which decodes all that it overhears
            ns3.Config.SetDefault("ns3::PcapFileWrapper::CaptureSize", self._text(_CAPTURED_BYTES))
            phy.SetPcapDataLinkType(ns3.WifiPhyHelper.DLT_IEEE802_11_RADIO)
            phy.EnablePcap(
                f"{pcap}/uav-{radio.node}-radio-{index}.pcap", installed.Get(0), True, True
            )
        else:
            (self.cpp.InstallSenseOnly if fast else self.cpp.LeanReception.Install)(device)
        power_dbm, cw_min, cw_max = (
            each[:, radio.place].tolist() for each in config.network.radio_settings
        )
        steps = (
            self._dial(power_dbm, lambda given: given.power_dbm[radio.place]),
            self._dial(cw_min, lambda given: given.cw_min[radio.place]),
            self._dial(cw_max, lambda given: given.cw_max[radio.place]),
        )
        self.schedules.append(self.cpp.RadioSchedule(device, *steps))
        return device

    def _set_tcp_defaults(self) -> None:
        for name, value in (
            ("SegmentSize", self.config.packet_bytes),
            ("SndBufSize", self.config.tcp_buffer_bytes),
            ("RcvBufSize", self.config.tcp_buffer_bytes),
        ):
            self.ns3.Config.SetDefault(f"ns3::TcpSocket::{name}", self._text(value))

    def _disc(self, type_id: str, attributes: Mapping[str, str]) -> Any:
        factory = self.ns3.ObjectFactory()
        factory.SetTypeId(type_id)
        for name, value in attributes.items():
            factory.Set(name, self._text(value))
        return factory.Create[self.ns3.QueueDisc]()

    def _install_queues(self, with_acks: bool) -> None:
        """The queue under test, for each flow at each hop."""
        config, flows = self.config, self.topology.flows
        sharing = self.topology.sharing_radios
        for index, flow in enumerate(flows):
            for hop in flow.route.hops:
                if config.sizes_queues:
                    disc = self.cpp.ScheduledQueue.New(self._queue_limit(flow, hop))
                else:
                    disc = self._disc(config.discipline, config.attributes)
                self._attach(disc, hop, _FIRST_PORT + index, hop.sender in sharing)
                meter = self.meters[index]
                if hop.sender in self.backlog_radios:
                    limit, device = self._queue_limit(flow, hop), self.devices[hop.sender]
                    self.kept.append(
                        self.cpp.BacklogLimit(device, disc, limit, meter, self.hop_meters[hop])
                    )
                self.taps[hop].Watch(
                    _FIRST_PORT + index, disc, meter, flow.fap in self.topology.ends(hop)
                )
        for index, flow in enumerate(flows if with_acks else ()):
            for hop in flow.back.hops:
                if hop.sender in sharing:
                    self._attach(self._disc(_DEFAULT_DISC, {}), hop, -_FIRST_PORT - index, True)

    def _attach(self, disc: Any, hop: Hop, port: int, is_shared: bool) -> None:
        device = self.devices[hop.sender]
        control = device.GetNode().GetObject[self.ns3.TrafficControlLayer]()
        if not is_shared:
            control.SetRootQueueDiscOnDevice(device, disc)
            return
        if hop.sender not in self.fair_queues:
            self.fair_queues[hop.sender] = self.cpp.FairQueue.New()
            control.SetRootQueueDiscOnDevice(device, self.fair_queues[hop.sender])
        self.fair_queues[hop.sender].AddFlow(self.devices[hop.receiver], port, disc)

    def _assign_addresses(self) -> None:
        ns3 = self.ns3
        devices = ns3.NetDeviceContainer()
        for device in self.devices:
            devices.Add(ns3.NetDeviceContainer(device))
        subnet = ns3.Ipv4AddressHelper(ns3.Ipv4Address("10.0.0.0"), ns3.Ipv4Mask("255.255.0.0"))
        subnet.Assign(devices)
        ns3.NeighborCacheHelper().PopulateNeighborCache()  # ARP would drop the first packets

    def _next_hops(self, flow: Flow, route: Route, node: int) -> Any:
        def turn(given: Steering) -> int | None:
            return self.topology.turns(flow, route, given.parents).get(node)

        hops = self.cpp.NextHops(self._dial(route.choices[node], turn))
        for choice, hop in enumerate(route.hops):
            if self.topology.ends(hop)[0] == node:
                hops.Add(choice, self.devices[hop.sender], self.devices[hop.receiver])
        return hops

    def _install_routes(self) -> None:
        nodes = [self.nodes.Get(node) for node in range(self.nodes.GetN())]
        tables = [self.cpp.ScheduledRouting.Install(node) for node in nodes]
        for flow in self.topology.flows:
            for route in (flow.route, flow.back):
                ends = nodes[route.source], nodes[route.destination]
                for node in route.choices:
                    tables[node].Add(*ends, self._next_hops(flow, route, node))

    def _send_udp(self, index: int, flow: Flow, bursty: bool) -> None:
        config, port, route = self.config, _FIRST_PORT + index, flow.route
        arrivals = self.cpp.Arrivals(
            self._steps(flow.demand_mbps),
            config.packet_bytes,
            config.on_mean_s,
            config.off_mean_s if bursty else 0.0,
            traffic_stream(index),
        )
        ends = self.nodes.Get(route.source), self.nodes.Get(route.destination)
        hops, meter = self._next_hops(flow, route, route.source), self.meters[index]
        source = self.cpp.UdpSource(*ends, hops, port, config.packet_bytes, arrivals, meter)
        source.Run(self.start_s, config.end_s)
        self.kept.append(source)
        if route.destination not in self.sinks:
            self.sinks[route.destination] = sink = self.cpp.UdpSink()
            for radio, device in zip(self.topology.radios, self.devices, strict=True):
                if radio.node == route.destination:
                    sink.Attach(device)
        self.sinks[route.destination].Listen(port, meter)

    def _send_tcp(self, index: int, flow: Flow) -> None:
        ns3 = self.ns3
        sender, receiver = self.nodes.Get(flow.route.source), self.nodes.Get(flow.route.destination)
        to = ns3.InetSocketAddress(self.cpp.NextHops.AddressOf(receiver), _FIRST_PORT + index)
        listener = ns3.PacketSinkHelper("ns3::TcpSocketFactory", to.ConvertTo())
        sink = listener.Install(ns3.NodeContainer(receiver)).Get(0)
        bulk = ns3.BulkSendHelper("ns3::TcpSocketFactory", to.ConvertTo())
        bulk.SetAttribute("SendSize", self._text(self.config.packet_bytes))
        source = bulk.Install(ns3.NodeContainer(sender)).Get(0)
        # SYNs sent at one instant on an idle channel all collide, so the flows start 1 ms apart.
        start_s = self.start_s + 1e-3 * index
        source.SetStartTime(ns3.Seconds(start_s))
        self.kept.append(self.cpp.TcpTap(source, sink, start_s, self.meters[index]))


def _columns(meter: Any) -> dict[str, list[int]]:
    counts = list(meter.Counts())[: -len(COUNTERS)]  # the last row is the instant of the end
    return {name: counts[index :: len(COUNTERS)] for index, name in enumerate(COUNTERS)}


# ns-3 objects hold raw pointers to a scenario's taps, so none is ever freed. A process does one
# real run, after a few empty ones at most.
_finished: list[Ns3Simulation] = []
