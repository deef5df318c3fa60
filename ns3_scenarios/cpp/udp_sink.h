#pragma once
#include "flow_meter.h"

#include "ns3/node.h"
#include "ns3/traffic-control-layer.h"
#include "ns3/udp-l4-protocol.h"
#include "ns3/wifi-net-device.h"

#include <map>

namespace gpqm
{
/// Takes UdpSource's datagrams straight from a node's radios, and meters them by port.
/// Any other packet goes up the node's stack as usual.
class UdpSink
{
  public:
    void Attach(Ptr<WifiNetDevice> device)
    {
        device->SetReceiveCallback(MakeCallback(&UdpSink::Receive, this));
    }

    void Listen(int port, FlowMeter& meter)
    {
        m_meters[port] = &meter;
    }

  private:
    bool Receive(Ptr<NetDevice> device, Ptr<const Packet> packet, uint16_t type, const Address& from)
    {
        // IPv4 (20 bytes), UDP (8), then a SeqTsHeader: sequence (4) and time (8), big-endian.
        uint8_t head[40] = {};
        packet->CopyData(head, sizeof head);
        const auto meter = m_meters.find(head[22] << 8 | head[23]);
        if (head[9] != UdpL4Protocol::PROT_NUMBER || meter == m_meters.end())
        {
            const auto control = device->GetNode()->GetObject<TrafficControlLayer>();
            control->Receive(device, packet, type, from, device->GetAddress(), NetDevice::PACKET_HOST);
            return true;
        }
        uint64_t sent = 0;
        for (int i = 32; i < 40; i++)
        {
            sent = sent << 8 | head[i];
        }
        meter->second->Received(packet->GetSize() - 28, TimeStep(sent));
        return true;
    }

    std::map<int, FlowMeter*> m_meters;
};
} // namespace gpqm
