#pragma once
#include "flow_port.h"

#include "ns3/mq-queue-disc.h"
#include "ns3/net-device-queue-interface.h"
#include "ns3/qos-txop.h"
#include "ns3/qos-utils.h"
#include "ns3/socket.h"
#include "ns3/wifi-mac-queue.h"
#include "ns3/wifi-mac.h"
#include "ns3/wifi-net-device.h"

#include <map>

namespace gpqm
{
using namespace ns3;

/// Sends each flow in its access category, at every hop and with TCP's acknowledgements.
class Categories
{
  public:
    void Assign(int port, int tid)
    {
        m_tids[port] = tid;
    }

    /// Makes a device choose the category by the flow's port, and not by the IP header's DSCP.
    void Classify(Ptr<WifiNetDevice> device)
    {
        const auto select = [this](Ptr<QueueItem> item) -> std::size_t {
            const auto found = m_tids.find(std::abs(FlowPort::Of(item->GetPacket(), 0)));
            SocketPriorityTag priority;
            priority.SetPriority(found == m_tids.end() ? 0 : found->second);
            item->GetPacket()->ReplacePacketTag(priority);
            return QosUtilsMapTidToAc(priority.GetPriority());
        };
        device->GetObject<NetDeviceQueueInterface>()->SetSelectQueueCallback(select);
    }

    static void Configure(Ptr<WifiNetDevice> device,
                          int tid,
                          int cwMin,
                          int cwMax,
                          int aifsn,
                          int txopUs,
                          int macQueuePackets)
    {
        const auto txop = device->GetMac()->GetQosTxop(uint8_t(tid));
        txop->SetMinCw(cwMin);
        txop->SetMaxCw(cwMax);
        txop->SetAifsn(aifsn);
        txop->SetTxopLimit(MicroSeconds(txopUs));
        txop->GetWifiMacQueue()->SetMaxSize({QueueSizeUnit::PACKETS, uint32_t(macQueuePackets)});
    }

    /// Returns a root disc with one child for each of the device's transmit queues.
    static Ptr<QueueDisc> Multiqueue(Ptr<QueueDisc> voice,
                                     Ptr<QueueDisc> video,
                                     Ptr<QueueDisc> bestEffort,
                                     Ptr<QueueDisc> background)
    {
        const auto root = CreateObject<MqQueueDisc>();
        for (const auto& child : {bestEffort, background, video, voice}) // the order of AcIndex
        {
            const auto holder = CreateObject<QueueDiscClass>();
            holder->SetQueueDisc(child);
            root->AddQueueDiscClass(holder);
        }
        return root;
    }

  private:
    std::map<int, int> m_tids;
};
} // namespace gpqm
