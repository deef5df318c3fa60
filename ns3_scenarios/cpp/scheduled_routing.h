#pragma once
#include "next_hops.h"

#include "ns3/ipv4-route.h"
#include "ns3/ipv4-routing-protocol.h"

namespace gpqm
{
/// One node's forwarding table, worked out in advance for each source and destination.
class ScheduledRouting : public Ipv4RoutingProtocol
{
  public:
    /// Takes the place of the node's routing.
    static Ptr<ScheduledRouting> Install(Ptr<Node> node)
    {
        const auto routing = CreateObject<ScheduledRouting>();
        routing->m_own = NextHops::AddressOf(node);
        node->GetObject<Ipv4>()->SetRoutingProtocol(routing);
        return routing;
    }

    void Add(Ptr<Node> source, Ptr<Node> destination, const NextHops& hops)
    {
        m_table.insert({{NextHops::AddressOf(source), NextHops::AddressOf(destination)}, hops});
    }

  private:
    Ptr<Ipv4Route> RouteOutput(Ptr<Packet>,
                               const Ipv4Header& header,
                               Ptr<NetDevice>,
                               Socket::SocketErrno& error) override
    {
        const bool isKnown = m_table.contains({m_own, header.GetDestination()});
        error = isKnown ? Socket::ERROR_NOTERROR : Socket::ERROR_NOROUTETOHOST;
        return isKnown ? Route(m_own, header.GetDestination()) : nullptr;
    }

    bool RouteInput(Ptr<const Packet> packet,
                    const Ipv4Header& header,
                    Ptr<const NetDevice> device,
                    const UnicastForwardCallback& forward,
                    const MulticastForwardCallback&,
                    const LocalDeliverCallback& deliver,
                    const ErrorCallback&) override
    {
        if (header.GetDestination() == m_own)
        {
            deliver(packet, header, m_ip->GetInterfaceForDevice(device));
        }
        else if (m_table.contains({header.GetSource(), header.GetDestination()}))
        {
            forward(Route(header.GetSource(), header.GetDestination()), packet, header);
        }
        return true;
    }

    Ptr<Ipv4Route> Route(Ipv4Address source, Ipv4Address destination) const
    {
        const auto& hop = m_table.at({source, destination}).Now();
        const auto route = Create<Ipv4Route>();
        route->SetSource(source);
        route->SetDestination(destination);
        route->SetGateway(hop.receiverIp);
        route->SetOutputDevice(hop.device);
        return route;
    }

    void SetIpv4(Ptr<Ipv4> ip) override
    {
        m_ip = PeekPointer(ip);
    }

    // Nothing but the plan changes the table.
    void NotifyInterfaceUp(uint32_t) override {}
    void NotifyInterfaceDown(uint32_t) override {}
    void NotifyAddAddress(uint32_t, Ipv4InterfaceAddress) override {}
    void NotifyRemoveAddress(uint32_t, Ipv4InterfaceAddress) override {}
    void PrintRoutingTable(Ptr<OutputStreamWrapper>, Time::Unit) const override {}

    Ipv4* m_ip = nullptr;
    Ipv4Address m_own;
    std::map<std::pair<Ipv4Address, Ipv4Address>, NextHops> m_table;
};
} // namespace gpqm
