#pragma once
#include "steps.h"

#include "ns3/he-phy.h"
#include "ns3/ofdm-phy.h"
#include "ns3/vht-phy.h"
#include "ns3/wifi-mac.h"
#include "ns3/wifi-net-device.h"
#include "ns3/wifi-phy.h"
#include "ns3/wifi-remote-station-manager.h"

#include <map>

namespace gpqm
{
using namespace ns3;

/// Sends on each link at the MCS that the plan gives it, whatever becomes of the frames.
class PlannedRates : public WifiRemoteStationManager
{
  public:
    static TypeId GetTypeId()
    {
        static const TypeId type = TypeId("gpqm::PlannedRates")
                                       .SetParent<WifiRemoteStationManager>()
                                       .AddConstructor<PlannedRates>();
        return type;
    }

    static std::string Name()
    {
        return GetTypeId().GetName();
    }

    static void Set(Ptr<WifiNetDevice> from, Ptr<WifiNetDevice> to, const Steps& mcs)
    {
        const auto manager = DynamicCast<PlannedRates>(from->GetRemoteStationManager());
        manager->m_mcs[to->GetMac()->GetAddress()] = mcs;
    }

  private:
    /// 802.11ac has no MCS 9 at 20 MHz. A wider radio sends at that width once its TXOP has narrowed.
    int McsOf(const WifiRemoteStation* station, MHz_u width) const
    {
        const int highest = width == 20 && !GetHeSupported() ? 8 : 11;
        return std::min<int>(m_mcs.at(station->m_state->m_address).At(Simulator::Now()), highest);
    }

    WifiTxVector Vector(WifiMode mode, MHz_u width, WifiRemoteStation* station) const
    {
        const auto preamble = GetPreambleForTransmission(mode.GetModulationClass(), false);
        const auto guard = GetGuardIntervalForMode(mode, GetPhy()->GetDevice());
        return {mode, 0, preamble, guard, 1, 1, 0, width, GetAggregation(station)};
    }

    WifiTxVector DoGetDataTxVector(WifiRemoteStation* station, MHz_u allowedWidth) override
    {
        const int mcs = McsOf(station, allowedWidth);
        const auto mode = GetHeSupported()    ? HePhy::GetHeMcs(mcs)
                          : GetVhtSupported() ? VhtPhy::GetVhtMcs(mcs)
                                              : HtPhy::GetHtMcs(mcs);
        return Vector(mode, allowedWidth, station);
    }

    /// At the rate of the replies to its data.
    WifiTxVector DoGetRtsTxVector(WifiRemoteStation* station) override
    {
        const int mcs = McsOf(station, GetPhy()->GetChannelWidth());
        const uint64_t mbps = mcs == 0 ? 6 : mcs < 3 ? 12 : 24;
        return Vector(OfdmPhy::GetOfdmRate(mbps * 1'000'000), 20, station);
    }

    WifiRemoteStation* DoCreateStation() const override
    {
        return new WifiRemoteStation();
    }

    // clang-format off
    void DoReportRxOk(WifiRemoteStation*, double, WifiMode) override {}
    void DoReportRtsOk(WifiRemoteStation*, double, WifiMode, double) override {}
    void DoReportDataOk(WifiRemoteStation*, double, WifiMode, double, MHz_u, uint8_t) override {}
    void DoReportRtsFailed(WifiRemoteStation*) override {}
    void DoReportDataFailed(WifiRemoteStation*) override {}
    void DoReportFinalRtsFailed(WifiRemoteStation*) override {}
    void DoReportFinalDataFailed(WifiRemoteStation*) override {}
    // clang-format on

    std::map<Mac48Address, Steps> m_mcs;
};
} // namespace gpqm
