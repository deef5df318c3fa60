#pragma once
#include "flow_meter.h"

#include "ns3/wifi-net-device.h"

#include <map>

namespace gpqm
{
/// Takes UdpSource's datagrams straight from a node's radios, and meters them by port.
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
    bool Receive(Ptr<NetDevice>, Ptr<const Packet> packet, uint16_t, const Address&)
    {
        // IPv4 (20 bytes), UDP (8), then a SeqTsHeader: sequence (4) and time (8), big-endian.
        uint8_t head[40];
        packet->CopyData(head, sizeof head);
        uint64_t sent = 0;
        for (int i = 32; i < 40; i++)
        {
            sent = sent << 8 | head[i];
        }
        m_meters.at(head[22] << 8 | head[23])->Received(packet->GetSize() - 28, TimeStep(sent));
        return true;
    }

    std::map<int, FlowMeter*> m_meters;
};
} // namespace gpqm
