#pragma once
#include "arrivals.h"
#include "flow_meter.h"
#include "next_hops.h"

#include "ns3/ipv4-l3-protocol.h"
#include "ns3/ipv4-queue-disc-item.h"
#include "ns3/node.h"
#include "ns3/seq-ts-header.h"
#include "ns3/traffic-control-layer.h"
#include "ns3/udp-header.h"
#include "ns3/udp-l4-protocol.h"
#include "ns3/udp-socket-factory.h"
#include "ns3/wifi-net-device.h"

namespace gpqm
{
/// Sends time-stamped UDP/IP datagrams. It hands them to traffic control itself:
/// a socket would send the same bytes at the same time, after a route and ARP look-up for each.
/// `UseSockets` takes that longer way, for a run whose attributes or traces must see it.
class UdpSource
{
  public:
    UdpSource(Ptr<Node> from,
              Ptr<Node> to,
              const NextHops& hops,
              int port,
              const Arrivals& arrivals,
              FlowMeter& meter)
        : m_node(from->GetId()),
          m_trafficControl(from->GetObject<TrafficControlLayer>()),
          m_hops(hops),
          m_arrivals(arrivals),
          m_meter(meter)
    {
        m_udp.SetSourcePort(port);
        m_udp.SetDestinationPort(port);
        m_ip.SetSource(NextHops::AddressOf(from));
        m_ip.SetDestination(NextHops::AddressOf(to));
        m_ip.SetProtocol(UdpL4Protocol::PROT_NUMBER);
        m_ip.SetTtl(64);
    }

    void UseSockets(Ptr<Node> from, Ptr<Node> to)
    {
        const InetSocketAddress address(m_ip.GetDestination(), m_udp.GetDestinationPort());
        m_receiver = Socket::CreateSocket(to, UdpSocketFactory::GetTypeId());
        m_receiver->Bind(address);
        m_receiver->SetRecvCallback(MakeCallback(&UdpSource::Receive, this));
        m_sender = Socket::CreateSocket(from, UdpSocketFactory::GetTypeId());
        m_sender->Connect(address);
    }

    /// Arrivals are drawn from time 0, so that they are the same whenever the sending starts.
    void Run(double startS, double endS)
    {
        m_end = Seconds(endS);
        auto first = m_arrivals.After(Time(), m_end);
        for (const auto start = Seconds(startS); first < start;)
        {
            first = m_arrivals.After(first, m_end);
        }
        if (first < m_end)
        {
            Simulator::ScheduleWithContext(m_node, first, &UdpSource::Send, this);
        }
    }

  private:
    void Send()
    {
        const SeqTsHeader stamp;
        const auto bytes = m_arrivals.Bytes();
        m_ip.SetPayloadSize(bytes + m_udp.GetSerializedSize());
        const auto packet = Create<Packet>(bytes - stamp.GetSerializedSize());
        packet->AddHeader(stamp);
        m_meter.Offered(bytes);
        if (m_sender)
        {
            m_sender->Send(packet);
        }
        else
        {
            packet->AddHeader(m_udp);
            const auto& hop = m_hops.Now();
            const auto type = Ipv4L3Protocol::PROT_NUMBER;
            m_trafficControl->Send(hop.device,
                                   Create<Ipv4QueueDiscItem>(packet, hop.receiverMac, type, m_ip));
        }
        const auto now = Simulator::Now();
        if (const auto next = m_arrivals.After(now, m_end); next < m_end)
        {
            Simulator::Schedule(next - now, &UdpSource::Send, this);
        }
    }

    void Receive(Ptr<Socket> socket)
    {
        while (const auto packet = socket->Recv())
        {
            SeqTsHeader stamp;
            packet->PeekHeader(stamp);
            m_meter.Received(packet->GetSize(), stamp.GetTs());
        }
    }

    Ptr<Socket> m_sender;
    Ptr<Socket> m_receiver;
    uint32_t m_node;
    Ptr<TrafficControlLayer> m_trafficControl;
    NextHops m_hops;
    Arrivals m_arrivals;
    FlowMeter& m_meter;
    UdpHeader m_udp;
    Ipv4Header m_ip;
    Time m_end;
};
} // namespace gpqm
