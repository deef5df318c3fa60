#pragma once
#include "steps.h"

#include "ns3/drop-tail-queue.h"
#include "ns3/queue-disc.h"

namespace gpqm
{
/// DropTail with a limit that follows the plan. ns-3 aborts when a queue's MaxSize falls below
/// its occupancy, so the limit applies to arrivals only, and what is queued already drains.
class ScheduledQueue : public QueueDisc
{
  public:
    static Ptr<QueueDisc> New(const Steps& limitPackets)
    {
        return CreateObject<ScheduledQueue>(limitPackets);
    }

    explicit ScheduledQueue(const Steps& limitPackets)
        : QueueDisc(QueueDiscSizePolicy::NO_LIMITS),
          m_limitPackets(limitPackets)
    {
    }

  private:
    bool DoEnqueue(Ptr<QueueDiscItem> item) override
    {
        if (m_packets->GetNPackets() < m_limitPackets.At(Simulator::Now()))
        {
            return m_packets->Enqueue(item);
        }
        DropBeforeEnqueue(item, "Planned limit");
        return false;
    }

    Ptr<QueueDiscItem> DoDequeue() override
    {
        return m_packets->Dequeue();
    }

    bool CheckConfig() override
    {
        ObjectFactory factory("ns3::DropTailQueue<QueueDiscItem>");
        factory.Set("MaxSize", QueueSizeValue({QueueSizeUnit::PACKETS, UINT32_MAX / 2}));
        m_packets = factory.Create<InternalQueue>();
        AddInternalQueue(m_packets);
        return true;
    }

    void InitializeParams() override
    {
    }

    Steps m_limitPackets;
    Ptr<InternalQueue> m_packets;
};
} // namespace gpqm
