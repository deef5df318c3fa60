#pragma once
#include "ns3/block-ack-manager.h"
#include "ns3/mac-rx-middle.h"
#include "ns3/mgt-action-headers.h"
#include "ns3/qos-txop.h"
#include "ns3/wifi-mac.h"
#include "ns3/wifi-net-device.h"

namespace gpqm
{
using namespace ns3;

/// Sets up block-ack agreements in advance. When ns-3 negotiates one on the air and an ACK is lost,
/// the repeated answer resets the sender's window, which can stick and silence it for good.
class BlockAck : WifiMac
{
  public:
    /// On the terms that ns-3 would negotiate.
    static void Agree(Ptr<WifiNetDevice> sender, Ptr<WifiNetDevice> receiver, int tid)
    {
        const auto from = sender->GetMac();
        const auto to = receiver->GetMac();
        MgtAddBaRequestHeader request;
        request.SetImmediateBlockAck();
        request.SetTid(tid);
        MgtAddBaResponseHeader response;
        response.SetImmediateBlockAck();
        response.SetTid(tid);
        response.SetBufferSize(to->GetMpduBufferSize());
        const auto sending = from->GetQosTxop(uint8_t(tid))->GetBaManager();
        sending->CreateOriginatorAgreement(request, to->GetAddress());
        sending->UpdateOriginatorAgreement(response, to->GetAddress(), 0);
        const auto upward = PeekPointer(to)->*&BlockAck::m_rxMiddle;
        const auto receiving = to->GetQosTxop(uint8_t(tid))->GetBaManager();
        receiving->CreateRecipientAgreement(response, from->GetAddress(), 0, upward);
    }
};
} // namespace gpqm
