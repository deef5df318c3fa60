#pragma once
#include "phy_parts.h"

#include "ns3/vht-phy.h"
#include "ns3/wifi-mac.h"
#include "ns3/wifi-net-device.h"
#include "ns3/wifi-psdu.h"
#include "ns3/wifi-utils.h"

namespace gpqm
{
/// Receives A-MPDUs with the same outcome and the same random draws as VhtPhy, for less work:
/// - subframe times are worked out once per frame, not once per receiver;
/// - equal subframes under equal interference share one error rate;
/// - a frame for somebody else is judged in one event, as only "did any subframe decode" matters.
class LeanReception : public VhtPhy
{
  public:
    explicit LeanReception(Ptr<WifiNetDevice> device)
        : m_address(device->GetMac()->GetAddress())
    {
    }

    static void Install(Ptr<WifiNetDevice> device)
    {
        PhyParts::Replace(device->GetPhy(), WIFI_MOD_CLASS_VHT, Create<LeanReception>(device));
    }

  private:
    using Windows = std::vector<std::pair<Time, Time>>;

    Time DoStartReceivePayload(Ptr<Event> event) override
    {
        const auto ppdu = event->GetPpdu();
        const auto psdu = ppdu->GetPsdu();
        if (psdu->GetNMpdus() == 1)
        {
            return VhtPhy::DoStartReceivePayload(event);
        }
        const auto header = CalculatePhyPreambleAndHeaderDuration(ppdu->GetTxVector());
        const auto payload = ppdu->GetTxDuration() - header;
        m_event = event;
        m_payloadStart = event->GetStartTime() + header;
        m_windows = SubframeWindows(ppdu, payload);
        m_rated = {};
        m_decoded = &m_statusPerMpduMap[{ppdu->GetUid(), SU_STA_ID}];
        m_signalNoise = &m_signalNoiseMap[{ppdu->GetUid(), SU_STA_ID}];
        if (psdu->GetHeader(0).GetAddr1() == m_address)
        {
            for (const auto& [start, end] : *m_windows)
            {
                m_endOfMpduEvents.push_back(Simulator::Schedule(end, [this] { EndOwnSubframe(); }));
            }
        }
        else
        {
            m_endOfMpduEvents.push_back(Simulator::Schedule(payload, [this] { EndOverheard(); }));
        }
        NotifyPayloadBegin(ppdu->GetTxVector(), payload);
        m_endRxPayloadEvents.push_back(
            Simulator::Schedule(payload, [this, event] { EndReceivePayload(event); }));
        return payload;
    }

    /// Each subframe's start and end, from the start of the payload.
    std::shared_ptr<const Windows> SubframeWindows(Ptr<const WifiPpdu> ppdu, Time payload) const
    {
        static uint64_t lastUid = UINT64_MAX;
        static std::shared_ptr<Windows> windows;
        if (std::exchange(lastUid, ppdu->GetUid()) == ppdu->GetUid())
        {
            return windows;
        }
        windows = std::make_shared<Windows>();
        const auto psdu = ppdu->GetPsdu();
        const auto& txVector = ppdu->GetTxVector();
        uint32_t bytesSoFar = 0;
        double symbolsSoFar = 0;
        Time end;
        for (size_t i = 0, count = psdu->GetNMpdus(); i < count; i++)
        {
            const auto type = i == 0          ? FIRST_MPDU_IN_AGGREGATE
                              : i + 1 < count ? MIDDLE_MPDU_IN_AGGREGATE
                                              : LAST_MPDU_IN_AGGREGATE;
            const auto start = end;
            end += GetPayloadDuration(psdu->GetAmpduSubframeSize(i), txVector, WIFI_PHY_BAND_5GHZ,
                                      type, true, bytesSoFar, symbolsSoFar, SU_STA_ID);
            windows->emplace_back(start, end);
        }
        if (payload - end < txVector.GetGuardInterval()) // rounding, not padding
        {
            windows->back().second = payload;
        }
        return windows;
    }

    bool NextSubframeDecodes()
    {
        const auto window = (*m_windows)[m_decoded->size()];
        const bool sameRate =
            window.second - window.first == m_rated.second - m_rated.first &&
            PhyParts::PowerChanges(m_wifiPhy).lower_bound(m_payloadStart + m_rated.first)->first >=
                m_payloadStart + window.second;
        if (!sameRate)
        {
            const auto [width, band] =
                GetChannelWidthAndBand(m_event->GetPpdu()->GetTxVector(), SU_STA_ID);
            m_rate = PhyParts::Interference(m_wifiPhy)
                         .CalculatePayloadSnrPer(m_event, width, band, SU_STA_ID, window);
            m_rated = window;
            m_signalNoise->signal = WToDbm(m_event->GetRxPower(band));
            m_signalNoise->noise = WToDbm(m_event->GetRxPower(band) / m_rate.snr);
        }
        m_decoded->push_back(GetRandomValue() > m_rate.per);
        return m_decoded->back();
    }

    void EndOwnSubframe()
    {
        const auto ppdu = m_event->GetPpdu();
        const auto mpdu = *(ppdu->GetPsdu()->begin() + m_decoded->size());
        if (NextSubframeDecodes())
        {
            m_state->NotifyRxMpdu(Create<const WifiPsdu>(mpdu, false),
                                  {m_rate.snr, m_signalNoise->signal},
                                  ppdu->GetTxVector());
        }
    }

    void EndOverheard()
    {
        while (m_decoded->size() < m_windows->size() && !NextSubframeDecodes())
        {
        }
        while (m_decoded->size() < m_windows->size())
        {
            GetRandomValue(); // keeps the PHY's random stream in step with VhtPhy's
            m_decoded->push_back(false);
        }
    }

    Mac48Address m_address;
    Ptr<Event> m_event;
    Time m_payloadStart;
    std::shared_ptr<const Windows> m_windows;
    std::pair<Time, Time> m_rated; ///< the subframe that m_rate was computed for
    SnrPer m_rate;
    std::vector<bool>* m_decoded = nullptr;
    SignalNoiseDbm* m_signalNoise = nullptr;
};
} // namespace gpqm
