#pragma once
#include "ns3/propagation-loss-model.h"
#include "ns3/random-variable-stream.h"

namespace gpqm
{
using namespace ns3;

/// Rician fading of unit mean power, drawn anew for every frame and receiver.
class RicianFading : public PropagationLossModel
{
  public:
    static Ptr<PropagationLossModel> New(double kDb)
    {
        return CreateObject<RicianFading>(std::pow(10, kDb / 10));
    }

    explicit RicianFading(double k)
        : m_direct(std::sqrt(k / (k + 1))),
          m_sigma(std::sqrt(0.5 / (k + 1)))
    {
    }

  private:
    double DoCalcRxPower(double dbm, Ptr<MobilityModel>, Ptr<MobilityModel>) const override
    {
        const double inPhase = m_direct + m_sigma * m_normal->GetValue();
        const double quadrature = m_sigma * m_normal->GetValue();
        return dbm + 10 * std::log10(inPhase * inPhase + quadrature * quadrature);
    }

    int64_t DoAssignStreams(int64_t stream) override
    {
        m_normal->SetStream(stream);
        return 1;
    }

    double m_direct;
    double m_sigma;
    Ptr<NormalRandomVariable> m_normal = CreateObject<NormalRandomVariable>();
};
} // namespace gpqm
