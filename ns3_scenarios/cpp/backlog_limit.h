#pragma once
#include "flow_meter.h"
#include "steps.h"

#include "ns3/queue-disc.h"
#include "ns3/wifi-mac-queue.h"
#include "ns3/wifi-mac.h"
#include "ns3/wifi-net-device.h"

#include <deque>

namespace gpqm
{
/// Limits all of a device's packets that await their first transmission, by dropping the oldest.
/// The MAC queue must be large enough never to fill, so that they all wait there.
class BacklogLimit
{
  public:
    BacklogLimit(Ptr<WifiNetDevice> device,
                 Ptr<QueueDisc> disc,
                 const Steps& limitPackets,
                 FlowMeter& meter,
                 FlowMeter& hopMeter)
        : m_macQueue(device->GetMac()->GetTxopQueue(AC_BE)),
          m_limitPackets(limitPackets),
          m_meter(meter),
          m_hopMeter(hopMeter)
    {
        // The MAC queue cannot be changed from its own trace, so room is made one layer up.
        disc->TraceConnectWithoutContext("Enqueue", MakeCallback(&BacklogLimit::MakeRoom, this));
        m_macQueue->TraceConnectWithoutContext("Enqueue", MakeCallback(&BacklogLimit::Add, this));
    }

  private:
    void MakeRoom(Ptr<const QueueDiscItem>)
    {
        const auto limit = m_limitPackets.At(Simulator::Now());
        while (!m_unsent.empty())
        {
            const auto oldest = m_unsent.front();
            if (oldest->IsQueued() && !oldest->HasSeqNoAssigned())
            {
                if (m_unsent.size() < limit)
                {
                    return;
                }
                m_macQueue->Remove(oldest);
                m_meter[FlowMeter::DROPPED_QUEUE]++;
                m_hopMeter[FlowMeter::DROPPED_QUEUE]++;
            }
            m_unsent.pop_front();
        }
    }

    void Add(Ptr<const WifiMpdu> mpdu)
    {
        if (mpdu->GetHeader().IsQosData())
        {
            m_unsent.push_back(mpdu);
            m_meter.Queued(m_unsent.size());
        }
    }

    Ptr<WifiMacQueue> m_macQueue;
    Steps m_limitPackets;
    FlowMeter& m_meter;
    FlowMeter& m_hopMeter;
    std::deque<Ptr<const WifiMpdu>> m_unsent;
};
} // namespace gpqm
