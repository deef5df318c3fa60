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
#include <set>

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

    /// Counts the link's frames for a flow too. That is done on the FAP's own hop.
    void CountFramesFor(FlowMeter& meter)
    {
        m_frameMeters.push_back(&meter);
    }

    /// Meters a flow that waits in this disc, and then in the MAC queue of this TID.
    void Watch(int port, Ptr<QueueDisc> disc, int tid, FlowMeter& meter)
    {
        m_flows[port] = {disc, tid, &meter};
        if (m_discs.insert(disc).second)
        {
            disc->TraceConnectWithoutContext("Enqueue", MakeCallback(&LinkTap::Enqueued, this));
            disc->TraceConnectWithoutContext("Dequeue", MakeCallback(&LinkTap::Dequeued, this));
            disc->TraceConnectWithoutContext("Drop", MakeCallback(&LinkTap::DroppedByDisc, this));
        }
    }

    /// A flow's packets in its disc and in the MAC queue, those on the air included.
    uint32_t QueuedPackets(int port) const
    {
        const auto& flow = m_flows.at(port);
        const WifiContainerQueueId id{WIFI_QOSDATA_QUEUE, WIFI_UNICAST, m_toAddress, flow.tid};
        const auto queue = m_from->GetTxopQueue(QosUtilsMapTidToAc(flow.tid));
        uint32_t packets = flow.inDisc + queue->GetNPackets(id);
        for (auto mpdu = queue->PeekByQueueId(id); mpdu; mpdu = queue->PeekByQueueId(id, mpdu))
        {
            const auto ports = PortsOf(mpdu);
            packets += std::count(ports.begin(), ports.end(), port) - 1;
        }
        return packets;
    }

  private:
    struct Watched
    {
        Ptr<QueueDisc> disc;
        int tid;
        FlowMeter* meter;
        uint32_t inDisc = 0;
    };

    /// Returns the watched flow that a disc's packet belongs to. Other flows may share the disc.
    Watched* FlowOf(Ptr<const QueueDiscItem> item)
    {
        const auto flow = m_flows.find(FlowPort::Of(item->GetPacket(), 0));
        const bool isOurs = Mac48Address::ConvertFrom(item->GetAddress()) == m_toAddress;
        return isOurs && flow != m_flows.end() ? &flow->second : nullptr;
    }

    /// Returns the port of each packet in an MPDU. It has several if an attribute allows A-MSDUs.
    static std::vector<int> PortsOf(Ptr<const WifiMpdu> mpdu)
    {
        if (!mpdu->GetHeader().IsQosAmsdu())
        {
            return {FlowPort::Of(mpdu->GetPacket(), FlowPort::LLC_AND_IP_BYTES)};
        }
        std::vector<int> ports;
        for (const auto& [msdu, _] : *mpdu)
        {
            ports.push_back(FlowPort::Of(msdu, FlowPort::LLC_AND_IP_BYTES));
        }
        return ports;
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

    void Enqueued(Ptr<const QueueDiscItem> item)
    {
        if (auto* flow = FlowOf(item))
        {
            flow->inDisc++;
            flow->meter->Queued(flow->disc->GetNPackets());
        }
    }

    void Dequeued(Ptr<const QueueDiscItem> item)
    {
        if (auto* flow = FlowOf(item))
        {
            flow->inDisc--;
        }
    }

    void DroppedByDisc(Ptr<const QueueDiscItem> item)
    {
        if (FlowOf(item))
        {
            CountDrop(FlowPort::Of(item->GetPacket(), 0), FlowMeter::DROPPED_QUEUE);
        }
    }

    void DroppedByMac(WifiMacDropReason reason, Ptr<const WifiMpdu> mpdu)
    {
        // An "old" packet is one that the block-ack window left behind after failed attempts.
        const auto cause = reason == WIFI_MAC_DROP_FAILED_ENQUEUE     ? FlowMeter::DROPPED_MAC_FULL
                           : reason == WIFI_MAC_DROP_EXPIRED_LIFETIME ? FlowMeter::DROPPED_EXPIRED
                                                                      : FlowMeter::DROPPED_RETRIES;
        for (const int port : IsOurs(mpdu->GetHeader()) ? PortsOf(mpdu) : std::vector<int>())
        {
            CountDrop(port, cause);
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
    std::set<Ptr<QueueDisc>> m_discs;
};
} // namespace gpqm
