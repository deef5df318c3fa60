#pragma once
#include "lean_reception.h"

#include "ns3/channel-access-manager.h"
#include "ns3/simulator.h"

namespace gpqm
{
/// Fast mode. A frame for somebody else is never decoded: it interferes, and if it is loud enough
/// to sense, it holds off channel access for its length and for the reply that it announces.
template <typename Entity>
class SenseOnly : public Entity
{
  public:
    template <typename... Args>
    explicit SenseOnly(Ptr<WifiNetDevice> device, Args... args)
        : Entity(args...),
          m_address(device->GetMac()->GetAddress()),
          m_access(device->GetMac()->GetChannelAccessManager())
    {
    }

    void StartReceivePreamble(Ptr<const WifiPpdu> ppdu,
                              RxPowerWattPerChannelBand& powerW,
                              Time duration) override
    {
        const auto& header = ppdu->GetPsdu()->GetHeader(0);
        if (header.GetAddr1() == m_address)
        {
            Entity::StartReceivePreamble(ppdu, powerW, duration);
            return;
        }
        const auto ownW = powerW.begin()->second;
        if (WToDbm(ownW) >= this->m_wifiPhy->GetCcaSensitivityThreshold())
        {
            // Sensing takes time: without it, stations that pick the same slot would not collide.
            const auto sensing = WifiPhy::GetPreambleDetectionDuration();
            Simulator::Schedule(sensing,
                                &SenseOnly::Defer,
                                this,
                                ownW,
                                duration - sensing,
                                header.GetDuration());
        }
        this->CreateInterferenceEvent(ppdu, duration, powerW);
    }

  private:
    /// Only a station that could lock on to the preamble knows to wait for a reply.
    void Defer(double ownW, Time rest, Time reply)
    {
        const double lockRatio = 2.51; // the 4 dB of ns-3's preamble detection
        const auto& changes = PhyParts::PowerChanges(this->m_wifiPhy);
        const double othersW = std::prev(changes.upper_bound(Now()))->second.GetPower() - ownW;
        const bool locked = ownW > lockRatio * othersW && !this->m_wifiPhy->IsStateTx();
        m_access->NotifyNavStartNow(locked ? rest + reply : rest);
    }

    Mac48Address m_address;
    Ptr<ChannelAccessManager> m_access;
};

inline void
InstallSenseOnly(Ptr<WifiNetDevice> device)
{
    const auto phy = device->GetPhy();
    PhyParts::Replace(phy, WIFI_MOD_CLASS_VHT, Create<SenseOnly<LeanReception>>(device, device));
    PhyParts::Replace(phy, WIFI_MOD_CLASS_OFDM, Create<SenseOnly<OfdmPhy>>(device));
}
} // namespace gpqm
