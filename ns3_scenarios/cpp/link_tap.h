#pragma once
#include "flow_meter.h"

#include "ns3/queue-disc.h"
#include "ns3/wifi-mac-queue.h"
#include "ns3/wifi-mac.h"
#include "ns3/wifi-net-device.h"
#include "ns3/wifi-phy.h"
#include "ns3/wifi-psdu.h"

namespace gpqm
{
/// Meters what the queue, the MAC and the radios do to the data from one device to another.
class LinkTap
{
  public:
    LinkTap(Ptr<WifiNetDevice> from, Ptr<WifiNetDevice> to, Ptr<QueueDisc> disc, FlowMeter& meter)
        : m_from(from->GetMac()),
          m_fromAddress(m_from->GetAddress()),
          m_toAddress(to->GetMac()->GetAddress()),
          m_disc(disc),
          m_meter(meter)
    {
        disc->TraceConnectWithoutContext("Enqueue", MakeCallback(&LinkTap::Enqueued, this));
        disc->TraceConnectWithoutContext("Drop", MakeCallback(&LinkTap::DroppedByDisc, this));
        m_from->TraceConnectWithoutContext("DroppedMpdu",
                                           MakeCallback(&LinkTap::DroppedByMac, this));
        to->GetPhy()->TraceConnectWithoutContext("SignalArrival",
                                                 MakeCallback(&LinkTap::Arrived, this));
    }

    /// Packets in the disc and in the MAC queue, those on the air included.
    uint32_t QueuedPackets() const
    {
        const WifiContainerQueueId id{WIFI_QOSDATA_QUEUE, WIFI_UNICAST, m_toAddress, 0};
        return m_disc->GetNPackets() + m_from->GetTxopQueue(AC_BE)->GetNPackets(id);
    }

  private:
    bool IsOurs(const WifiMacHeader& header) const
    {
        return header.IsQosData() && header.GetAddr1() == m_toAddress &&
               header.GetAddr2() == m_fromAddress;
    }

    void Enqueued(Ptr<const QueueDiscItem>)
    {
        m_meter.Queued(m_disc->GetNPackets());
    }

    void DroppedByDisc(Ptr<const QueueDiscItem>)
    {
        m_meter[FlowMeter::DROPPED_QUEUE]++;
    }

    void DroppedByMac(WifiMacDropReason reason, Ptr<const WifiMpdu> mpdu)
    {
        if (IsOurs(mpdu->GetHeader()))
        {
            // An "old" packet is one that the block-ack window left behind after failed attempts.
            m_meter[reason == WIFI_MAC_DROP_FAILED_ENQUEUE     ? FlowMeter::DROPPED_MAC_FULL
                    : reason == WIFI_MAC_DROP_EXPIRED_LIFETIME ? FlowMeter::DROPPED_EXPIRED
                                                               : FlowMeter::DROPPED_RETRIES]++;
        }
    }

    void Arrived(Ptr<const WifiPpdu> ppdu, double powerDbm, Time)
    {
        const auto psdu = ppdu->GetPsdu();
        if (IsOurs(psdu->GetHeader(0)))
        {
            m_meter[FlowMeter::SENT_FRAMES]++;
            m_meter[FlowMeter::SENT_MPDUS] += psdu->GetNMpdus();
            m_meter[FlowMeter::MCS_SUM] +=
                psdu->GetNMpdus() * ppdu->GetTxVector().GetMode().GetMcsValue();
            // Capped at 0 dBm, so that the sum for two UAVs at one spot cannot overflow.
            m_meter[FlowMeter::SIGNAL_SUM_FW] +=
                std::llround(std::pow(10, std::min(powerDbm, 0.0) / 10 + 12));
        }
    }

    Ptr<WifiMac> m_from;
    Mac48Address m_fromAddress;
    Mac48Address m_toAddress;
    Ptr<QueueDisc> m_disc;
    FlowMeter& m_meter;
};
} // namespace gpqm
