// The yardstick for speed and for exactness: the uplink scenario as a plain ns-3 program, on stock
// classes only. It shares no code with ns3_scenarios, but draws from the same random streams, so
// exact mode must receive the very same packets.
//
// With `mix`, each FAP sends the classes of the scenario `rescue` under the queue `wmm`. That serves
// only to measure speed.
//
// stdin:  poisson|tcp|mix rate_manager rts_above_bytes seed run end_s n_faps, then for each second
//         0..end_s:
//         power_dbm gateway_xyz, and for each FAP: xyz demand_mbps queue_packets
// stdout: wall_s received_packets delay_sum_ns
#include "ns3/applications-module.h"
#include "ns3/core-module.h"
#include "ns3/internet-module.h"
#include "ns3/mobility-module.h"
#include "ns3/network-module.h"
#include "ns3/propagation-module.h"
#include "ns3/traffic-control-module.h"
#include "ns3/wifi-module.h"

#include <chrono>
#include <iostream>
#include <map>

using namespace ns3;

constexpr uint32_t PACKET_BYTES = 1400;
uint64_t g_packets = 0;
int64_t g_delayNs = 0;

struct Rice : PropagationLossModel
{
    Ptr<NormalRandomVariable> normal = CreateObject<NormalRandomVariable>();

    double DoCalcRxPower(double dbm, Ptr<MobilityModel>, Ptr<MobilityModel>) const override
    {
        const double k = std::pow(10, 1.3);
        const double sigma = std::sqrt(0.5 / (k + 1));
        const double i = std::sqrt(k / (k + 1)) + sigma * normal->GetValue();
        const double q = sigma * normal->GetValue();
        return dbm + 10 * std::log10(i * i + q * q);
    }

    int64_t DoAssignStreams(int64_t stream) override
    {
        normal->SetStream(stream);
        return 1;
    }
};

struct DropTail : QueueDisc
{
    std::vector<uint32_t> limits;

    bool DoEnqueue(Ptr<QueueDiscItem> item) override
    {
        if (GetInternalQueue(0)->GetNPackets() < limits.at(Now().GetSeconds()))
        {
            return GetInternalQueue(0)->Enqueue(item);
        }
        DropBeforeEnqueue(item, "full");
        return false;
    }

    Ptr<QueueDiscItem> DoDequeue() override
    {
        return GetInternalQueue(0)->Dequeue();
    }

    bool CheckConfig() override
    {
        AddInternalQueue(
            CreateObjectWithAttributes<DropTailQueue<QueueDiscItem>>("MaxSize",
                                                                     StringValue("1000000p")));
        return true;
    }

    void InitializeParams() override
    {
    }
};

// Agreements negotiated on the air can leave a sender stuck, so they are set up in advance.
struct Agreement : WifiMac
{
    static void Between(Ptr<NetDevice> sender, Ptr<NetDevice> receiver)
    {
        auto from = DynamicCast<WifiNetDevice>(sender)->GetMac();
        auto to = DynamicCast<WifiNetDevice>(receiver)->GetMac();
        MgtAddBaResponseHeader terms;
        terms.SetBufferSize(64);
        auto manager = from->GetQosTxop(AC_BE)->GetBaManager();
        manager->CreateOriginatorAgreement({}, to->GetAddress());
        manager->UpdateOriginatorAgreement(terms, to->GetAddress(), 0);
        manager = to->GetQosTxop(AC_BE)->GetBaManager();
        auto rxMiddle = PeekPointer(to)->*&Agreement::m_rxMiddle;
        manager->CreateRecipientAgreement(terms, from->GetAddress(), 0, rxMiddle);
    }
};

void
Send(Ptr<Socket> socket, Ptr<ExponentialRandomVariable> gap, double meanGapS, bool first)
{
    if (!first)
    {
        SeqTsHeader header;
        auto packet = Create<Packet>(PACKET_BYTES - header.GetSerializedSize());
        packet->AddHeader(header);
        socket->Send(packet);
    }
    Simulator::Schedule(Seconds(gap->GetValue() * meanGapS), &Send, socket, gap, meanGapS, false);
}

void
Receive(Ptr<Socket> socket)
{
    while (auto packet = socket->Recv())
    {
        SeqTsHeader header;
        packet->RemoveHeader(header);
        g_packets++;
        g_delayNs += (Now() - header.GetTs()).GetNanoSeconds();
    }
}

void
StartPoisson(Ptr<Node> fap, Ptr<Node> gateway, InetSocketAddress to, double demandMbps)
{
    auto sink = Socket::CreateSocket(gateway, UdpSocketFactory::GetTypeId());
    sink->Bind(to);
    sink->SetRecvCallback(MakeCallback(&Receive));
    auto source = Socket::CreateSocket(fap, UdpSocketFactory::GetTypeId());
    source->Connect(to);
    auto gap = CreateObject<ExponentialRandomVariable>();
    gap->SetStream(1000 * (fap->GetId() + 1) + 500);
    const double meanGapS = 8.0 * PACKET_BYTES / (demandMbps * 1e6);
    Simulator::ScheduleWithContext(fap->GetId(), Seconds(0), &Send, source, gap, meanGapS, true);
}

void
SendBursts(Ptr<Socket> socket, uint32_t packets, uint32_t bytes, Time period)
{
    for (uint32_t i = 0; i < packets; i++)
    {
        SeqTsHeader header;
        auto packet = Create<Packet>(bytes - header.GetSerializedSize());
        packet->AddHeader(header);
        socket->Send(packet);
    }
    Simulator::Schedule(period, &SendBursts, socket, packets, bytes, period);
}

// Five calls in AC_VO, and 6 Mbit/s of video in AC_VI.
void
StartCallsAndVideo(Ptr<Node> fap, Ptr<Node> gateway, Ipv4Address to)
{
    auto phase = CreateObject<UniformRandomVariable>();
    for (uint32_t flow = 0; flow < 6; flow++)
    {
        const InetSocketAddress address(to, 10000 + 6 * fap->GetId() + flow);
        auto sink = Socket::CreateSocket(gateway, UdpSocketFactory::GetTypeId());
        sink->Bind(address);
        sink->SetRecvCallback(MakeCallback(&Receive));
        auto source = Socket::CreateSocket(fap, UdpSocketFactory::GetTypeId());
        source->Connect(address);
        const bool isCall = flow < 5;
        source->SetIpTos(isCall ? 0xc0 : 0xa0);
        const Time period = MilliSeconds(isCall ? 20 : 40);
        const Time first = period * phase->GetValue();
        const uint32_t packets = isCall ? 1 : 22, bytes = isCall ? 172 : 1364;
        Simulator::ScheduleWithContext(fap->GetId(), first, &SendBursts, source, packets, bytes, period);
    }
}

// All segments are full, so the n-th to be delivered is the n-th of the byte stream.
struct TcpFlow
{
    std::map<uint64_t, Time> firstSent;
    uint64_t deliveredBytes = 0;
    uint64_t delivered = 0;

    void Start(Ptr<Node> fap, Ptr<Node> gateway, InetSocketAddress to)
    {
        auto sink = PacketSinkHelper("ns3::TcpSocketFactory", to).Install(gateway).Get(0);
        sink->TraceConnectWithoutContext("Rx", MakeCallback(&TcpFlow::Delivered, this));
        BulkSendHelper bulk("ns3::TcpSocketFactory", to);
        bulk.SetAttribute("SendSize", UintegerValue(PACKET_BYTES));
        auto source = DynamicCast<BulkSendApplication>(bulk.Install(fap).Get(0));
        const Time start = MilliSeconds(fap->GetId());
        source->SetStartTime(start);
        Simulator::Schedule(start + NanoSeconds(1), [=, this] {
            source->GetSocket()->TraceConnectWithoutContext("Tx",
                                                            MakeCallback(&TcpFlow::Sent, this));
        });
    }

    void Sent(Ptr<const Packet> packet, const TcpHeader& header, Ptr<const TcpSocketBase>)
    {
        if (packet->GetSize())
        {
            firstSent.emplace(header.GetSequenceNumber().GetValue() / PACKET_BYTES, Now());
        }
    }

    void Delivered(Ptr<const Packet> packet, const Address&)
    {
        for (deliveredBytes += packet->GetSize(); delivered < deliveredBytes / PACKET_BYTES;)
        {
            g_packets++;
            g_delayNs += (Now() - firstSent.extract(delivered++).mapped()).GetNanoSeconds();
        }
    }
};

int
main()
{
    std::string traffic, manager;
    uint32_t rtsAboveBytes, seed, run, endS, faps;
    std::cin >> traffic >> manager >> rtsAboveBytes >> seed >> run >> endS >> faps;
    RngSeedManager::SetSeed(seed);
    RngSeedManager::SetRun(run);

    NodeContainer nodes(faps + 1); // the FAPs, then the gateway
    MobilityHelper mobility;
    mobility.SetMobilityModel("ns3::WaypointMobilityModel");
    mobility.Install(nodes);

    auto friis = CreateObject<FriisPropagationLossModel>();
    friis->SetFrequency(5.25e9);
    friis->SetNext(CreateObject<Rice>());
    friis->AssignStreams(0);
    auto channel = CreateObject<YansWifiChannel>();
    channel->SetPropagationLossModel(friis);
    channel->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());

    YansWifiPhyHelper phy;
    phy.SetChannel(channel);
    phy.Set("ChannelSettings", StringValue("{50, 160, BAND_5GHZ, 0}"));
    phy.Set("RxNoiseFigure", DoubleValue(12));
    phy.SetErrorRateModel("ns3::NistErrorRateModel");
    WifiMacHelper mac;
    mac.SetType("ns3::AdhocWifiMac");
    WifiHelper wifi;
    wifi.SetStandard(WIFI_STANDARD_80211ac);
    wifi.SetRemoteStationManager(manager, "RtsCtsThreshold", UintegerValue(rtsAboveBytes));
    auto devices = wifi.Install(phy, mac, nodes);
    Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(PACKET_BYTES));
    Config::SetDefault("ns3::TcpSocket::SndBufSize", UintegerValue(4 << 20));
    Config::SetDefault("ns3::TcpSocket::RcvBufSize", UintegerValue(4 << 20));
    InternetStackHelper internet;
    internet.Install(nodes);

    std::vector<Ptr<DropTail>> queues;
    for (uint32_t i = 0; i <= faps; i++)
    {
        WifiHelper::AssignStreams(NetDeviceContainer(devices.Get(i)), 1000 * (i + 1));
        if (i < faps)
        {
            queues.push_back(CreateObject<DropTail>());
        }
        if (i < faps && traffic != "mix")
        {
            nodes.Get(i)->GetObject<TrafficControlLayer>()->SetRootQueueDiscOnDevice(devices.Get(i),
                                                                                     queues[i]);
        }
    }
    auto addresses = Ipv4AddressHelper("10.0.0.0", "255.255.0.0").Assign(devices);
    NeighborCacheHelper().PopulateNeighborCache();

    std::vector<double> demandMbps(faps);
    for (uint32_t second = 0; second <= endS; second++)
    {
        auto readWaypoint = [&](uint32_t node) {
            Vector at;
            std::cin >> at.x >> at.y >> at.z;
            nodes.Get(node)->GetObject<WaypointMobilityModel>()->AddWaypoint({Seconds(second), at});
        };
        double powerDbm;
        std::cin >> powerDbm;
        Simulator::Schedule(Seconds(second), [=] {
            for (uint32_t i = 0; i <= faps; i++)
            {
                auto radio = DynamicCast<WifiNetDevice>(devices.Get(i))->GetPhy();
                radio->SetTxPowerStart(powerDbm);
                radio->SetTxPowerEnd(powerDbm);
            }
        });
        readWaypoint(faps);
        for (uint32_t i = 0; i < faps; i++)
        {
            readWaypoint(i);
            std::cin >> demandMbps[i] >> queues[i]->limits.emplace_back();
        }
    }

    std::vector<TcpFlow> flows(faps);
    for (uint32_t i = 0; i < faps; i++)
    {
        Agreement::Between(devices.Get(i), devices.Get(faps));
        Agreement::Between(devices.Get(faps), devices.Get(i));
        const InetSocketAddress to(addresses.GetAddress(faps), 9000 + i);
        if (traffic == "mix")
        {
            StartCallsAndVideo(nodes.Get(i), nodes.Get(faps), addresses.GetAddress(faps));
        }
        if (traffic != "poisson")
        {
            flows[i].Start(nodes.Get(i), nodes.Get(faps), to);
        }
        else
        {
            StartPoisson(nodes.Get(i), nodes.Get(faps), to, demandMbps[i]);
        }
    }

    Simulator::Stop(Seconds(endS));
    const auto began = std::chrono::steady_clock::now();
    Simulator::Run();
    const std::chrono::duration<double> wall = std::chrono::steady_clock::now() - began;
    std::cout << wall.count() << " " << g_packets << " " << g_delayNs << std::endl;
    Simulator::Destroy();
}
