#pragma once
#include "ns3/simulator.h"
#include "ns3/wifi-mac.h"
#include "ns3/wifi-net-device.h"
#include "ns3/wifi-phy-state-helper.h"
#include "ns3/wifi-phy.h"
#include "ns3/wifi-psdu.h"

#include <algorithm>
#include <map>

namespace gpqm
{
using namespace ns3;

/// Counts each link's data frames on one channel, and what else was on the air when some were lost.
class AirTap
{
  public:
    /// In the order of `AIR_COUNTERS` in samples.py. The packets at each MCS follow.
    enum Counter
    {
        FRAMES,
        AIRTIME_NS,
        FADED,
        COLLIDED,
        HIDDEN,
        FIRST_MCS
    };

    AirTap(int windowS, int mcsCount)
        : m_window(Seconds(windowS)),
          m_mcsCount(mcsCount)
    {
    }

    void Add(Ptr<WifiNetDevice> device)
    {
        const auto address = device->GetMac()->GetAddress();
        device->GetPhy()->TraceConnectWithoutContext("PhyTxPsduBegin",
                                                     MakeCallback(&AirTap::Sent, this, address));
        device->GetPhy()->GetState()->TraceConnectWithoutContext(
            "RxOutcome",
            MakeCallback(&AirTap::Received, this, address));
    }

    /// Of the frames that began in the window, and have ended.
    std::vector<int64_t> Counts(Ptr<WifiNetDevice> from, Ptr<WifiNetDevice> to)
    {
        const auto sender = from->GetMac()->GetAddress();
        if (m_latest[sender].end <= Simulator::Now())
        {
            Settle(sender);
        }
        return CountsOf(sender, to->GetMac()->GetAddress());
    }

  private:
    struct Frame
    {
        Time start;
        Time end;
        Mac48Address to;
        int mcs = 0;
        int packets = 0; ///< none in a control frame
        int decoded = 0;
        Counter cause = FADED;
    };

    std::vector<int64_t>& CountsOf(Mac48Address from, Mac48Address to)
    {
        return m_counts.try_emplace({from, to}, FIRST_MCS + m_mcsCount).first->second;
    }

    void Sent(Mac48Address sender, WifiConstPsduMap psdus, WifiTxVector txVector, double)
    {
        Settle(sender);
        const auto psdu = psdus.begin()->second;
        const auto now = Simulator::Now();
        Frame frame{now, now + WifiPhy::CalculateTxDuration(psdus, txVector, WIFI_PHY_BAND_5GHZ)};
        if (psdu->GetHeader(0).IsQosData())
        {
            frame.to = psdu->GetAddr1();
            frame.mcs = txVector.GetMode().GetMcsValue();
            frame.packets = psdu->GetNMpdus();
        }
        for (auto& [_, other] : m_latest)
        {
            if (other.end > now)
            {
                // Whoever begins more than a slot after another has not heard it.
                const auto cause = now - other.start > MicroSeconds(9) ? HIDDEN : COLLIDED;
                frame.cause = std::max(frame.cause, cause);
                other.cause = std::max(other.cause, cause);
            }
        }
        m_latest[sender] = frame;
    }

    void Received(Mac48Address receiver,
                  Ptr<const WifiPpdu> ppdu,
                  RxSignalInfo,
                  const WifiTxVector&,
                  const std::vector<bool>& outcomes)
    {
        const auto& header = ppdu->GetPsdu()->GetHeader(0);
        if (header.GetAddr1() == receiver && header.IsQosData())
        {
            m_latest[header.GetAddr2()].decoded = std::count(outcomes.begin(), outcomes.end(), true);
        }
    }

    void Settle(Mac48Address sender)
    {
        auto& frame = m_latest[sender];
        if (frame.packets && frame.start >= m_window)
        {
            auto& counts = CountsOf(sender, frame.to);
            counts[FRAMES]++;
            counts[AIRTIME_NS] += (frame.end - frame.start).GetNanoSeconds();
            counts[frame.cause] += frame.packets - frame.decoded;
            // 802.11n numbers the MCSs of further streams on from 8.
            counts[FIRST_MCS + frame.mcs % m_mcsCount] += frame.packets;
        }
        frame.packets = 0;
    }

    Time m_window;
    int m_mcsCount;
    std::map<Mac48Address, Frame> m_latest;
    std::map<std::pair<Mac48Address, Mac48Address>, std::vector<int64_t>> m_counts;
};
} // namespace gpqm
