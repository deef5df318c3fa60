"""Build the flying network in ns-3 and run it. Python only builds: no Python runs per packet."""

import time
from collections.abc import Sequence
from typing import Any

from ns3_scenarios import wheel
from ns3_scenarios.defaults import BACKLOG, SCHEDULED
from ns3_scenarios.network import Flow, Network, Uav
from ns3_scenarios.samples import COUNTERS, DELAY_BINS_PER_DECADE, RESULT_FORMAT
from ns3_scenarios.streams import radio_stream, traffic_stream

# Raise it whenever a plan would give other samples than before: it is part of every run's key.
# tests/engines/test_fingerprints.py fails if the samples change and this does not.
MODEL_VERSION = 1
_FIRST_PORT = 9000
_NEVER_FULL_PACKETS = 10_000_000


def simulate(network: Network, traffic: str, run: int, seed: int, fast: bool) -> dict[str, Any]:
    """Do one run, and return its result as docs/files.md describes it."""
    began_s = time.process_time()
    ns3 = wheel.load().ns3
    ns3.RngSeedManager.SetSeed(seed)
    ns3.RngSeedManager.SetRun(run)
    ns3.RngSeedManager.ResetNextStreamIndex()
    scenario = _Scenario(network, traffic, fast)
    result = scenario.run()
    ns3.Simulator.Destroy()
    _finished.append(scenario)
    return {
        "format_version": RESULT_FORMAT,
        "traffic": traffic,
        "run": run,
        "seed": seed,
        "mode": "fast" if fast else "exact",
        **result,
        "cpu_s": round(time.process_time() - began_s, 4),
    }


class _Scenario:
    """Owns the C++ objects whose methods ns-3 calls back. Nodes: the FAPs, then the gateways."""

    def __init__(self, network: Network, traffic: str, fast: bool) -> None:
        self.ns3, self.cpp = wheel.load().ns3, wheel.load().gpqm
        self.network = network
        self.start_s = network.traffic_start_s[traffic]
        self.kept: list[Any] = []
        uavs = [*network.faps, *network.gateways]
        self.nodes = self.ns3.NodeContainer(len(uavs))
        self.mobility = [self._fly(node, uav) for node, uav in enumerate(uavs)]
        channels = [self._channel(gateway) for gateway in range(len(network.gateways))]
        clusters = [*(flow.gateway for flow in network.flows), *range(len(network.gateways))]
        self.devices = [
            self._radio(node, uav, channels[cluster], network.channels[cluster], fast)
            for node, (uav, cluster) in enumerate(zip(uavs, clusters, strict=True))
        ]
        self._set_tcp_defaults()
        self.ns3.InternetStackHelper().Install(self.nodes)
        self.fair_queues: dict[int, Any] = {}
        self.sinks: dict[int, Any] = {}
        self.meters = [
            self.cpp.FlowMeter(self.start_s, network.warmup_s, network.end_s, DELAY_BINS_PER_DECADE)
            for _ in network.flows
        ]
        # Before the addresses, whose assignment installs FqCoDel where it finds no disc.
        self.taps = [self._queue(fap, flow) for fap, flow in enumerate(network.flows)]
        self.addresses = self._assign_addresses()
        for fap, flow in enumerate(network.flows):
            sender, receiver = (self.devices[node] for node in self._ends(fap))
            self.cpp.BlockAck.Agree(sender, receiver)
            self.cpp.BlockAck.Agree(receiver, sender)  # for TCP's acknowledgements
            if traffic == "tcp":
                self._send_tcp(fap)
            else:
                self._send_udp(fap, flow, bursty=traffic == "onoff")

    def run(self) -> dict[str, Any]:
        simulator, network = self.ns3.Simulator, self.network
        tracks_m: list[list[list[float]]] = [[] for _ in network.gateways]
        wall_s, now_s = 0.0, 0
        for second in range(self.start_s, network.end_s + 1):
            simulator.Stop(self.ns3.Seconds(second - now_s))
            began_s = time.perf_counter()
            simulator.Run()
            wall_s += time.perf_counter() - began_s
            now_s = second
            for track_m, model in zip(tracks_m, self.mobility[len(network.faps) :], strict=True):
                at = model.GetPosition()
                track_m.append([round(value, 3) for value in (at.x, at.y, at.z)])
        return {
            "first_second": self.start_s,
            "warmup_s": network.warmup_s,
            "duration_s": network.duration_s,
            "faps": [self._samples(*pair) for pair in zip(self.meters, self.taps, strict=True)],
            "delay_bins_per_decade": DELAY_BINS_PER_DECADE,
            "delay_histogram": self._histogram(),
            "gateway_tracks_m": tracks_m,
            "simulate_wall_s": round(wall_s, 4),
        }

    def _samples(self, meter: Any, tap: Any) -> dict[str, Any]:
        counts = list(meter.Counts())[: -len(COUNTERS)]  # the last row is the instant of the end
        columns = {name: counts[index :: len(COUNTERS)] for index, name in enumerate(COUNTERS)}
        return {**columns, "queued_at_end": tap.QueuedPackets()}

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
        for time_s, value in zip(self.network.times_s, values, strict=True):
            steps.Add(time_s, value)
        return steps

    def _ends(self, fap: int) -> tuple[int, int]:
        """The nodes that send and receive a FAP's traffic."""
        gateway = len(self.network.faps) + self.network.flows[fap].gateway
        return (gateway, fap) if self.network.downlink else (fap, gateway)

    def _fly(self, node: int, uav: Uav) -> Any:
        ns3 = self.ns3
        model = ns3.CreateObject[ns3.WaypointMobilityModel]()
        for time_s, position_m in zip(self.network.times_s, uav.positions_m, strict=True):
            model.AddWaypoint(ns3.Waypoint(ns3.Seconds(time_s), ns3.Vector3D(*position_m)))
        self.nodes.Get(node).AggregateObject(model)
        return model

    def _channel(self, gateway: int) -> Any:
        ns3 = self.ns3
        loss = ns3.CreateObject[ns3.FriisPropagationLossModel]()
        loss.SetFrequency(5e9 + 5e6 * self.network.channels[gateway])
        if self.network.rician_k_db is not None:
            loss.SetNext(self.cpp.RicianFading.New(self.network.rician_k_db))
        loss.AssignStreams(gateway)
        channel = ns3.CreateObject[ns3.YansWifiChannel]()
        channel.SetPropagationLossModel(loss)
        channel.SetPropagationDelayModel(ns3.CreateObject[ns3.ConstantSpeedPropagationDelayModel]())
        return channel

    def _radio(self, node: int, uav: Uav, channel: Any, number: int, fast: bool) -> Any:
        ns3, network = self.ns3, self.network
        phy = ns3.YansWifiPhyHelper()
        phy.SetChannel(channel)
        settings = f"{{{number}, {network.channel_width_mhz}, BAND_5GHZ, 0}}"
        phy.Set("ChannelSettings", self._text(settings))
        phy.Set("RxNoiseFigure", self._text(network.noise_figure_db))
        if network.error_model == "nist":
            phy.SetErrorRateModel("ns3::NistErrorRateModel")
        backlog = network.discipline == BACKLOG
        mac_packets = _NEVER_FULL_PACKETS if backlog else network.mac_queue_packets
        ns3.Config.SetDefault("ns3::WifiMacQueue::MaxSize", self._text(f"{mac_packets}p"))
        mac = ns3.WifiMacHelper()
        mac.SetType("ns3::AdhocWifiMac")
        for name, value in (
            ("WifiMac::BE_MaxAmpduSize", network.max_ampdu_bytes),
            ("IdealWifiManager::BerThreshold", network.ber_threshold),
        ):
            ns3.Config.SetDefault(f"ns3::{name}", self._text(value))
        wifi = ns3.WifiHelper()
        wifi.SetStandard(ns3.WIFI_STANDARD_80211ac)
        wifi.SetRemoteStationManager("ns3::IdealWifiManager")
        installed = wifi.Install(phy, mac, ns3.NodeContainer(self.nodes.Get(node)))
        wifi.AssignStreams(installed, radio_stream(node))
        device = ns3.DynamicCast[ns3.WifiNetDevice](installed.Get(0))
        (self.cpp.InstallSenseOnly if fast else self.cpp.LeanReception.Install)(device)
        schedules = self._steps(uav.power_dbm), self._steps(uav.cw_min), self._steps(uav.cw_max)
        self.kept.append(self.cpp.RadioSchedule(device, *schedules))
        return device

    def _set_tcp_defaults(self) -> None:
        for name, value in (
            ("SegmentSize", self.network.packet_bytes),
            ("SndBufSize", self.network.tcp_buffer_bytes),
            ("RcvBufSize", self.network.tcp_buffer_bytes),
        ):
            self.ns3.Config.SetDefault(f"ns3::TcpSocket::{name}", self._text(value))

    def _disc(self, flow: Flow) -> Any:
        if self.network.discipline in (SCHEDULED, BACKLOG):
            return self.cpp.ScheduledQueue.New(self._steps(flow.queue_packets))
        factory = self.ns3.ObjectFactory()
        factory.SetTypeId(self.network.discipline)
        for name, value in self.network.attributes.items():
            factory.Set(name, self._text(value))
        return factory.Create[self.ns3.QueueDisc]()

    def _queue(self, fap: int, flow: Flow) -> Any:
        """Put the queue under test on the sender, and return the tap that meters it."""
        sender, receiver = self._ends(fap)
        device, disc, meter = self.devices[sender], self._disc(flow), self.meters[fap]
        control = self.nodes.Get(sender).GetObject[self.ns3.TrafficControlLayer]()
        if self.network.downlink:
            if sender not in self.fair_queues:
                self.fair_queues[sender] = self.cpp.FairQueue.New()
                control.SetRootQueueDiscOnDevice(device, self.fair_queues[sender])
            self.fair_queues[sender].AddFap(self.devices[fap], disc)
        else:
            control.SetRootQueueDiscOnDevice(device, disc)
        if self.network.discipline == BACKLOG:
            limit = self._steps(flow.queue_packets)
            self.kept.append(self.cpp.BacklogLimit(device, disc, limit, meter))
        return self.cpp.LinkTap(device, self.devices[receiver], disc, meter)

    def _assign_addresses(self) -> Any:
        ns3 = self.ns3
        devices = ns3.NetDeviceContainer()
        for device in self.devices:
            devices.Add(ns3.NetDeviceContainer(device))
        subnet = ns3.Ipv4AddressHelper(ns3.Ipv4Address("10.0.0.0"), ns3.Ipv4Mask("255.255.0.0"))
        addresses = subnet.Assign(devices)
        ns3.NeighborCacheHelper().PopulateNeighborCache()  # ARP would drop the first packets
        return addresses

    def _send_udp(self, fap: int, flow: Flow, bursty: bool) -> None:
        network, port = self.network, _FIRST_PORT + fap
        sender, receiver = self._ends(fap)
        arrivals = self.cpp.Arrivals(
            self._steps(flow.demand_mbps),
            network.packet_bytes,
            network.on_mean_s,
            network.off_mean_s if bursty else 0.0,
            traffic_stream(fap),
        )
        ends = self.devices[sender], self.devices[receiver]
        source = self.cpp.UdpSource(*ends, port, network.packet_bytes, arrivals, self.meters[fap])
        source.Run(self.start_s, network.end_s)
        self.kept.append(source)
        if receiver not in self.sinks:
            self.sinks[receiver] = self.cpp.UdpSink(self.devices[receiver])
        self.sinks[receiver].Listen(port, self.meters[fap])

    def _send_tcp(self, fap: int) -> None:
        ns3 = self.ns3
        sender, receiver = self._ends(fap)
        to = ns3.InetSocketAddress(self.addresses.GetAddress(receiver), _FIRST_PORT + fap)
        listener = ns3.PacketSinkHelper("ns3::TcpSocketFactory", to.ConvertTo())
        sink = listener.Install(ns3.NodeContainer(self.nodes.Get(receiver))).Get(0)
        bulk = ns3.BulkSendHelper("ns3::TcpSocketFactory", to.ConvertTo())
        bulk.SetAttribute("SendSize", self._text(self.network.packet_bytes))
        source = bulk.Install(ns3.NodeContainer(self.nodes.Get(sender))).Get(0)
        # SYNs sent at one instant on an idle channel all collide, so the flows start 1 ms apart.
        start_s = self.start_s + 1e-3 * fap
        source.SetStartTime(ns3.Seconds(start_s))
        self.kept.append(self.cpp.TcpTap(source, sink, start_s, self.meters[fap]))


# ns-3 objects hold raw pointers to a scenario's taps, so none is ever freed. A process does one
# real run, after a few empty ones at most.
_finished: list[_Scenario] = []
