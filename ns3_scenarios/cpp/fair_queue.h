#pragma once
#include "flow_port.h"

#include "ns3/net-device-queue-interface.h"
#include "ns3/queue-disc.h"
#include "ns3/wifi-net-device.h"

#include <map>

namespace gpqm
{
using namespace ns3;

/// The queue of a radio that several lanes share: a child disc for each, served in turn.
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

    void AddChild(Ptr<QueueDisc> child)
    {
        const auto holder = CreateObject<QueueDiscClass>();
        holder->SetQueueDisc(child);
        AddQueueDiscClass(holder);
    }

    /// Directs a flow to a child that was added. `port` is as FlowPort gives it.
    void AddFlow(Ptr<WifiNetDevice> receiver, int port, Ptr<QueueDisc> child)
    {
        m_childOf[{Mac48Address::ConvertFrom(receiver->GetAddress()), port}] = child;
    }

  private:
    bool DoEnqueue(Ptr<QueueDiscItem> item) override
    {
        const auto receiver = Mac48Address::ConvertFrom(item->GetAddress());
        const auto child = m_childOf.find({receiver, FlowPort::Of(item->GetPacket(), 0)});
        // Traffic that a hook has added waits with the first lane.
        return (child == m_childOf.end() ? m_childOf.begin() : child)->second->Enqueue(item);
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
        for (const auto& [flow, child] : m_childOf)
        {
            // FqCoDel reads its quantum from the device.
            child->SetNetDeviceQueueInterface(GetNetDeviceQueueInterface());
        }
        return true;
    }

    void InitializeParams() override
    {
    }

    std::map<std::pair<Mac48Address, int>, Ptr<QueueDisc>> m_childOf;
    size_t m_turn = 0;
};
} // namespace gpqm
