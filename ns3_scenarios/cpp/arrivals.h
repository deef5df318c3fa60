#pragma once
#include "steps.h"

#include "ns3/random-variable-stream.h"

namespace gpqm
{
/// The packets of one cycle of a replayed source, as `Pattern` in patterns.py gives them.
struct Pattern
{
    std::vector<double> gaps;
    std::vector<int> sizesBytes;
};

/// When a UDP source sends: as a Poisson process, at a constant rate in exponential bursts, or by a
/// pattern that it repeats. Each follows a mean packet rate that may change over time.
class Arrivals
{
  public:
    /// With `meanOffS` 0 the process is Poisson. Uses two streams from `stream` on.
    Arrivals(const Steps& demandMbps, double meanBytes, double meanOnS, double meanOffS, int stream)
        : m_demandMbps(demandMbps),
          m_packetBits(8.0 * meanBytes),
          m_meanOnS(meanOnS),
          m_meanOffS(meanOffS)
    {
        m_gaps->SetStream(stream);
        m_bursts->SetStream(stream + 1);
    }

    /// Replays a pattern, which must outlive the run, from the packet `step` after `firstGaps`.
    void Replay(const Pattern& pattern, int step, double firstGaps)
    {
        m_pattern = &pattern;
        m_step = step;
        m_firstGaps = firstGaps;
    }

    /// The payload size of the packet whose time `After` gave last.
    uint32_t Bytes() const
    {
        return m_pattern ? m_pattern->sizesBytes[m_step] : m_packetBits / 8;
    }

    /// The next packet's time, or Time::Max() if none comes before `end`.
    Time After(Time now, Time end)
    {
        const bool bursty = m_meanOffS > 0;
        const double dutyCycle = bursty ? m_meanOnS / (m_meanOnS + m_meanOffS) : 1;
        // The wait is counted in mean gaps, so that it carries over a change of rate or a pause.
        double gaps = m_pattern ? ReplayedGaps() : bursty ? 1 : m_gaps->GetValue();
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
    double ReplayedGaps()
    {
        if (m_firstGaps >= 0)
        {
            return std::exchange(m_firstGaps, -1);
        }
        m_step = (m_step + 1) % m_pattern->gaps.size();
        return m_pattern->gaps[m_step];
    }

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
    const Pattern* m_pattern = nullptr;
    size_t m_step = 0;
    double m_firstGaps = -1;
    bool m_on = false;
    Time m_switch;
    Ptr<ExponentialRandomVariable> m_gaps = CreateObject<ExponentialRandomVariable>();
    Ptr<ExponentialRandomVariable> m_bursts = CreateObject<ExponentialRandomVariable>();
};
} // namespace gpqm
