#pragma once
#include "ns3/mobility-model.h"
#include "ns3/propagation-loss-model.h"
#include "ns3/simulator.h"

#include <map>
#include <vector>

namespace gpqm
{
using namespace ns3;

/// What a site adds to free space on one channel, from a table that is handed in as time goes on.
class SiteGain : public PropagationLossModel
{
  public:
    static Ptr<SiteGain> New(int stepsPerSecond)
    {
        return CreateObject<SiteGain>(stepsPerSecond);
    }

    explicit SiteGain(int stepsPerSecond)
        : m_step(Seconds(1) / stepsPerSecond)
    {
    }

    void AddNode(Ptr<MobilityModel> node)
    {
        m_nodes.emplace(PeekPointer(node), m_nodes.size());
    }

    /// By step from `fromS`, then by sender, then by receiver. The last step holds on.
    void Set(int fromS, const std::vector<double>& gainsDb)
    {
        m_from = Seconds(fromS);
        m_gainsDb = gainsDb;
    }

  private:
    double DoCalcRxPower(double dbm, Ptr<MobilityModel> from, Ptr<MobilityModel> to) const override
    {
        if (m_gainsDb.empty())
        {
            return dbm;
        }
        const size_t nodes = m_nodes.size();
        const size_t step = std::min<size_t>(Div(Simulator::Now() - m_from, m_step),
                                             m_gainsDb.size() / (nodes * nodes) - 1);
        const auto row = step * nodes + m_nodes.at(PeekPointer(from));
        return dbm + m_gainsDb[row * nodes + m_nodes.at(PeekPointer(to))];
    }

    int64_t DoAssignStreams(int64_t) override
    {
        return 0;
    }

    Time m_step;
    Time m_from;
    std::map<const MobilityModel*, size_t> m_nodes;
    std::vector<double> m_gainsDb;
};
} // namespace gpqm
