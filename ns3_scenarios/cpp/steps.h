#pragma once
#include "ns3/simulator.h"

#include <algorithm>
#include <memory>
#include <vector>

namespace gpqm
{
using namespace ns3;

/// A value that the plan changes at given times, and that holds in between.
/// Copies share their steps, so an order that adds one reaches all who follow them.
class Steps
{
  public:
    /// Times must rise. The first value also holds before its time.
    void Add(double timeS, double value)
    {
        if (m_values->empty() || value != m_values->back())
        {
            m_times->push_back(Seconds(timeS));
            m_values->push_back(value);
        }
    }

    double At(Time time) const
    {
        return (*m_values)[std::max<size_t>(CountUpTo(time), 1) - 1];
    }

    Time NextChangeAfter(Time time) const
    {
        const auto next = CountUpTo(time);
        return next < m_times->size() ? (*m_times)[next] : Time::Max();
    }

  private:
    size_t CountUpTo(Time time) const
    {
        return std::upper_bound(m_times->begin(), m_times->end(), time) - m_times->begin();
    }

    std::shared_ptr<std::vector<Time>> m_times = std::make_shared<std::vector<Time>>();
    std::shared_ptr<std::vector<double>> m_values = std::make_shared<std::vector<double>>();
};
} // namespace gpqm
