#pragma once
#include "steps.h"

#include "ns3/qos-txop.h"
#include "ns3/wifi-mac.h"
#include "ns3/wifi-net-device.h"
#include "ns3/wifi-phy.h"

namespace gpqm
{
/// Makes a device's transmit power and contention window follow the plan.
class RadioSchedule
{
  public:
    RadioSchedule(Ptr<WifiNetDevice> device,
                  const Steps& powerDbm,
                  const Steps& cwMin,
                  const Steps& cwMax)
        : m_device(device),
          m_powerDbm(powerDbm),
          m_cwMin(cwMin),
          m_cwMax(cwMax)
    {
        Apply();
    }

    /// Call it again once an order has added a step.
    void Apply()
    {
        const auto now = Simulator::Now();
        m_device->GetPhy()->SetTxPowerStart(m_powerDbm.At(now));
        m_device->GetPhy()->SetTxPowerEnd(m_powerDbm.At(now));
        const auto txop = m_device->GetMac()->GetQosTxop(AC_BE);
        txop->SetMinCw(m_cwMin.At(now));
        txop->SetMaxCw(m_cwMax.At(now));
        const auto next = std::min({m_powerDbm.NextChangeAfter(now),
                                    m_cwMin.NextChangeAfter(now),
                                    m_cwMax.NextChangeAfter(now)});
        if (next != Time::Max())
        {
            Simulator::Schedule(next - now, &RadioSchedule::Apply, this);
        }
    }

  private:
    Ptr<WifiNetDevice> m_device;
    Steps m_powerDbm;
    Steps m_cwMin;
    Steps m_cwMax;
};
} // namespace gpqm
