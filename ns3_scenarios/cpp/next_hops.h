#pragma once
#include "steps.h"

#include "ns3/ipv4.h"
#include "ns3/node.h"
#include "ns3/wifi-net-device.h"

#include <map>

namespace gpqm
{
/// Where one node sends one route's packets, as the plan switches it.
class NextHops
{
  public:
    struct Hop
    {
        Ptr<NetDevice> device;
        Address receiverMac;
        Ipv4Address receiverIp;
    };

    explicit NextHops(const Steps& choices)
        : m_choices(choices)
    {
    }

    void Add(int choice, Ptr<WifiNetDevice> from, Ptr<WifiNetDevice> to)
    {
        const auto ip = to->GetNode()->GetObject<Ipv4>();
        const auto address = ip->GetAddress(ip->GetInterfaceForDevice(to), 0).GetLocal();
        m_hops[choice] = {from, to->GetAddress(), address};
    }

    const Hop& Now() const
    {
        return m_hops.at(m_choices.At(Simulator::Now()));
    }

    /// A node is known by the address of its first radio, whichever radio a packet takes.
    static Ipv4Address AddressOf(Ptr<Node> node)
    {
        return node->GetObject<Ipv4>()->GetAddress(1, 0).GetLocal();
    }

  private:
    Steps m_choices;
    std::map<int, Hop> m_hops;
};
} // namespace gpqm
