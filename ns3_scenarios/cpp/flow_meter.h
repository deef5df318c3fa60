#pragma once
#include "ns3/simulator.h"

#include <vector>

namespace gpqm
{
using namespace ns3;

/// What happened to one FAP's traffic, second by second, and a histogram of its delays.
class FlowMeter
{
  public:
    /// In the order of `COUNTERS` in samples.py.
    enum Counter
    {
        OFFERED_PACKETS,
        OFFERED_BYTES,
        RECEIVED_PACKETS,
        RECEIVED_BYTES,
        DELAY_SUM_NS,
        DROPPED_QUEUE,
        DROPPED_MAC_FULL,
        DROPPED_EXPIRED,
        DROPPED_RETRIES,
        PEAK_QUEUE_PACKETS,
        SENT_FRAMES,
        SENT_MPDUS,
        MCS_SUM,
        SIGNAL_SUM_FW,
        N_COUNTERS
    };

    FlowMeter(int firstS, int windowS, int endS, int binsPerDecade)
        : m_firstS(firstS),
          m_window(Seconds(windowS)),
          m_binsPerDecade(binsPerDecade),
          m_counts((endS - firstS + 1) * N_COUNTERS)
    {
    }

    int64_t& operator[](Counter counter)
    {
        const int64_t second = Simulator::Now().GetTimeStep() / 1'000'000'000;
        return m_counts.at((second - m_firstS) * N_COUNTERS + counter);
    }

    void Offered(uint32_t bytes)
    {
        (*this)[OFFERED_PACKETS]++;
        (*this)[OFFERED_BYTES] += bytes;
    }

    void Received(uint32_t bytes, Time sent)
    {
        const auto now = Simulator::Now();
        const int64_t delayNs = (now - sent).GetTimeStep();
        (*this)[RECEIVED_PACKETS]++;
        (*this)[RECEIVED_BYTES] += bytes;
        (*this)[DELAY_SUM_NS] += delayNs;
        if (now >= m_window)
        {
            const size_t bin = m_binsPerDecade * std::log10(std::max(delayNs / 1e3, 1.0));
            m_delayBins.resize(std::max(m_delayBins.size(), bin + 1));
            m_delayBins[bin]++;
        }
    }

    void Queued(int64_t packets)
    {
        auto& peak = (*this)[PEAK_QUEUE_PACKETS];
        peak = std::max(peak, packets);
    }

    /// A row of counters for each second.
    const std::vector<int64_t>& Counts() const
    {
        return m_counts;
    }

    std::vector<int64_t> Row(int second) const
    {
        const auto first = m_counts.begin() + (second - m_firstS) * N_COUNTERS;
        return {first, first + N_COUNTERS};
    }

    /// Bin b counts the window's delays from 10^(b / binsPerDecade) microseconds up.
    const std::vector<int64_t>& DelayBins() const
    {
        return m_delayBins;
    }

  private:
    int m_firstS;
    Time m_window;
    int m_binsPerDecade;
    std::vector<int64_t> m_counts;
    std::vector<int64_t> m_delayBins;
};
} // namespace gpqm
