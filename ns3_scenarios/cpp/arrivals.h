#pragma once
#include "steps.h"

#include "ns3/random-variable-stream.h"

namespace gpqm
{
/// When a UDP source sends: a Poisson process, or a constant rate in exponential bursts.
/// Both follow a mean packet rate that may change over time.
class Arrivals
{
  public:
    /// With `meanOffS` 0 the process is Poisson. Uses two streams from `stream` on.
    Arrivals(const Steps& demandMbps, int packetBytes, double meanOnS, double meanOffS, int stream)
        : m_demandMbps(demandMbps),
          m_packetBits(8.0 * packetBytes),
          m_meanOnS(meanOnS),
          m_meanOffS(meanOffS)
    {
        m_gaps->SetStream(stream);
        m_bursts->SetStream(stream + 1);
    }

    /// The next packet's time, or Time::Max() if none comes before `end`.
    Time After(Time now, Time end)
    {
        const bool bursty = m_meanOffS > 0;
        const double dutyCycle = bursty ? m_meanOnS / (m_meanOnS + m_meanOffS) : 1;
        // The wait is counted in mean gaps, so that it carries over a change of rate or a pause.
        double gaps = bursty ? 1 : m_gaps->GetValue();
        while (now < end)
        {
            const double mbps = !bursty || IsOn(now, dutyCycle) ? m_demandMbps.At(now) : 0;
            const auto change =
                std::min({m_demandMbps.NextChangeAfter(now), bursty ? m_switch : end, end});
            if (mbps > 0)
            {
                const double gapS = m_packetBits * dutyCycle / (mbps * 1e6);
                const double roomS = (change - now).GetSeconds();
                if (gaps * gapS < roomS)
                {
                    return now + Seconds(gaps * gapS);
                }
                gaps = std::max(gaps - roomS / gapS, 0.0);
            }
            now = change;
        }
        return Time::Max();
    }

  private:
    /// The bursts start in their steady state.
    bool IsOn(Time now, double dutyCycle)
    {
        if (m_switch.IsZero())
        {
            m_on = std::exp(-m_bursts->GetValue()) >= dutyCycle; // flipped just below
        }
        while (m_switch <= now)
        {
            m_on = !m_on;
            m_switch += Seconds(m_bursts->GetValue() * (m_on ? m_meanOnS : m_meanOffS));
        }
        return m_on;
    }

    Steps m_demandMbps;
    double m_packetBits;
    double m_meanOnS;
    double m_meanOffS;
    bool m_on = false;
    Time m_switch;
    Ptr<ExponentialRandomVariable> m_gaps = CreateObject<ExponentialRandomVariable>();
    Ptr<ExponentialRandomVariable> m_bursts = CreateObject<ExponentialRandomVariable>();
};
} // namespace gpqm
