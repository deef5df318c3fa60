#pragma once
#include "ns3/random-variable-stream.h"
#include "ns3/traced-value.h"
#include "ns3/vht-phy.h"
#include "ns3/wifi-remote-station-manager.h"

// The method that is mended below is private, and its override must call it.
#define private protected
#include "ns3/thompson-sampling-wifi-manager.h"
#undef private

namespace gpqm
{
using namespace ns3;

/// ns-3's Thompson sampling, but for one crash. Once a TXOP has narrowed to 20 MHz, the stock
/// manager still asks for VHT MCS 9, which that width lacks. This one takes MCS 8 there.
class ThompsonRates : public ThompsonSamplingWifiManager
{
  public:
    static TypeId GetTypeId()
    {
        static const TypeId type = TypeId("gpqm::ThompsonRates")
                                       .SetParent<ThompsonSamplingWifiManager>()
                                       .AddConstructor<ThompsonRates>();
        return type;
    }

    static std::string Name()
    {
        return GetTypeId().GetName();
    }

  private:
    WifiTxVector DoGetDataTxVector(WifiRemoteStation* station, MHz_u allowedWidth) override
    {
        auto vector = ThompsonSamplingWifiManager::DoGetDataTxVector(station, std::max(allowedWidth, 40.0));
        vector.SetChannelWidth(std::min(vector.GetChannelWidth(), allowedWidth));
        if (vector.GetChannelWidth() == 20 && vector.GetMode() == VhtPhy::GetVhtMcs9())
        {
            vector.SetMode(VhtPhy::GetVhtMcs8());
        }
        return vector;
    }
};
} // namespace gpqm
