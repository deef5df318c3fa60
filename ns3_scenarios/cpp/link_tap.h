#pragma once
#include "flow_meter.h"
#include "flow_port.h"

#include "ns3/queue-disc.h"
#include "ns3/wifi-mac-queue.h"
#include "ns3/wifi-mac.h"
#include "ns3/wifi-net-device.h"
#include "ns3/wifi-phy.h"
#include "ns3/wifi-psdu.h"

#include <map>

namespace gpqm
{
/// Meters what the queues, the MAC and the radios do to the data from one device to another.
/// Each drop counts both for its flow and for this hop.
class LinkTap
{
  public:
    LinkTap(Ptr<WifiNetDevice> from, Ptr<WifiNetDevice> to, FlowMeter& hopMeter)
        : m_from(from->GetMac()),
          m_fromAddress(m_from->GetAddress()),
          m_toAddress(to->GetMac()->GetAddress()),
          m_hopMeter(hopMeter),
          m_frameMeters{&hopMeter}
    {
        m_from->TraceConnectWithoutContext("DroppedMpdu",
                                           MakeCallback(&LinkTap::DroppedByMac, this));
        to->GetPhy()->TraceConnectWithoutContext("SignalArrival",
                                                 MakeCallback(&LinkTap::Arrived, this));
    }

    /// A flow's frames are counted on its FAP's own hop, which no other flow's data shares.
    void Watch(int port, Ptr<QueueDisc> disc, FlowMeter& meter, bool isFapsOwn)
    {
        m_flows[port] = {disc, &meter};
        disc->TraceConnectWithoutContext("Enqueue", MakeCallback(&LinkTap::Enqueued, this, port));
        disc->TraceConnectWithoutContext("Drop", MakeCallback(&LinkTap::DroppedByDisc, this, port));
        if (isFapsOwn)
        {
            m_frameMeters.push_back(&meter);
        }
    }

    /// A flow's packets in its disc and in the MAC queue, those on the air included.
    uint32_t QueuedPackets(int port) const
    {
        const WifiContainerQueueId id{WIFI_QOSDATA_QUEUE, WIFI_UNICAST, m_toAddress, 0};
        const auto queue = m_from->GetTxopQueue(AC_BE);
        uint32_t packets = m_flows.at(port).disc->GetNPackets() + queue->GetNPackets(id);
        for (auto mpdu = queue->PeekByQueueId(id); mpdu; mpdu = queue->PeekByQueueId(id, mpdu))
        {
            packets -= PortOf(mpdu) != port;
        }
        return packets;
    }

  private:
    struct Watched
    {
        Ptr<QueueDisc> disc;
        FlowMeter* meter;
    };

    static int PortOf(Ptr<const WifiMpdu> mpdu)
    {
        return FlowPort::Of(mpdu->GetPacket(), FlowPort::LLC_AND_IP_BYTES);
    }

    bool IsOurs(const WifiMacHeader& header) const
    {
        return header.IsQosData() && header.GetAddr1() == m_toAddress &&
               header.GetAddr2() == m_fromAddress;
    }

    void CountDrop(int port, FlowMeter::Counter cause)
    {
        if (const auto flow = m_flows.find(port); flow != m_flows.end())
        {
            (*flow->second.meter)[cause]++;
            m_hopMeter[cause]++;
        }
    }

    void Enqueued(int port, Ptr<const QueueDiscItem>)
    {
        const auto& flow = m_flows.at(port);
        flow.meter->Queued(flow.disc->GetNPackets());
    }

    void DroppedByDisc(int port, Ptr<const QueueDiscItem>)
    {
        CountDrop(port, FlowMeter::DROPPED_QUEUE);
    }

    void DroppedByMac(WifiMacDropReason reason, Ptr<const WifiMpdu> mpdu)
    {
        if (IsOurs(mpdu->GetHeader()))
        {
            // An "old" packet is one that the block-ack window left behind after failed attempts.
            CountDrop(PortOf(mpdu),
                      reason == WIFI_MAC_DROP_FAILED_ENQUEUE     ? FlowMeter::DROPPED_MAC_FULL
                      : reason == WIFI_MAC_DROP_EXPIRED_LIFETIME ? FlowMeter::DROPPED_EXPIRED
                                                                 : FlowMeter::DROPPED_RETRIES);
        }
    }

    void Arrived(Ptr<const WifiPpdu> ppdu, double powerDbm, Time)
    {
        const auto psdu = ppdu->GetPsdu();
        if (!IsOurs(psdu->GetHeader(0)))
        {
            return;
        }
        for (auto* meter : m_frameMeters)
        {
            (*meter)[FlowMeter::SENT_FRAMES]++;
            (*meter)[FlowMeter::SENT_MPDUS] += psdu->GetNMpdus();
            (*meter)[FlowMeter::MCS_SUM] +=
                psdu->GetNMpdus() * ppdu->GetTxVector().GetMode().GetMcsValue();
            // Capped at 0 dBm, so that the sum for two UAVs at one spot cannot overflow.
            (*meter)[FlowMeter::SIGNAL_SUM_FW] +=
                std::llround(std::pow(10, std::min(powerDbm, 0.0) / 10 + 12));
        }
    }

    Ptr<WifiMac> m_from;
    Mac48Address m_fromAddress;
    Mac48Address m_toAddress;
    FlowMeter& m_hopMeter;
    std::vector<FlowMeter*> m_frameMeters;
    std::map<int, Watched> m_flows;
};
} // namespace gpqm
