#pragma once
#include "ns3/net-device-queue-interface.h"
#include "ns3/queue-disc.h"
#include "ns3/wifi-net-device.h"

#include <map>

namespace gpqm
{
using namespace ns3;

/// The gateway's downlink queue: a child disc for each FAP, served a packet at a time in turn.
class FairQueue : public QueueDisc
{
  public:
    static Ptr<FairQueue> New()
    {
        return CreateObject<FairQueue>();
    }

    FairQueue()
        : QueueDisc(QueueDiscSizePolicy::NO_LIMITS)
    {
    }

    void AddFap(Ptr<WifiNetDevice> fap, Ptr<QueueDisc> child)
    {
        const auto holder = CreateObject<QueueDiscClass>();
        holder->SetQueueDisc(child);
        AddQueueDiscClass(holder);
        m_childOf[Mac48Address::ConvertFrom(fap->GetAddress())] = child;
    }

  private:
    bool DoEnqueue(Ptr<QueueDiscItem> item) override
    {
        return m_childOf.at(Mac48Address::ConvertFrom(item->GetAddress()))->Enqueue(item);
    }

    Ptr<QueueDiscItem> DoDequeue() override
    {
        for (size_t tried = 0; tried < GetNQueueDiscClasses(); tried++)
        {
            m_turn = (m_turn + 1) % GetNQueueDiscClasses();
            if (const auto item = GetQueueDiscClass(m_turn)->GetQueueDisc()->Dequeue())
            {
                return item;
            }
        }
        return nullptr;
    }

    bool CheckConfig() override
    {
        for (const auto& [address, child] : m_childOf)
        {
            // FqCoDel reads its quantum from the device.
            child->SetNetDeviceQueueInterface(GetNetDeviceQueueInterface());
        }
        return true;
    }

    void InitializeParams() override
    {
    }

    std::map<Mac48Address, Ptr<QueueDisc>> m_childOf;
    size_t m_turn = 0;
};
} // namespace gpqm
