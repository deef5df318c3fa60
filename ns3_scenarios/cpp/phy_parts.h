#pragma once
#include "ns3/interference-helper.h"
#include "ns3/wifi-phy.h"

namespace gpqm
{
using namespace ns3;

/// Reaches the parts of a PHY that ns-3 opens to subclasses but its helpers give no way to subclass.
class PhyParts : WifiPhy, InterferenceHelper
{
  public:
    static void Replace(Ptr<WifiPhy> phy, WifiModulationClass modulation, Ptr<PhyEntity> entity)
    {
        entity->SetOwner(phy);
        (PeekPointer(phy)->*&PhyParts::m_phyEntities).at(modulation) = entity;
    }

    static InterferenceHelper& Interference(Ptr<WifiPhy> phy)
    {
        return *(PeekPointer(phy)->*&PhyParts::m_interference);
    }

    /// The times at which the power in the air changes. A Yans PHY has a single band.
    static const auto& PowerChanges(Ptr<WifiPhy> phy)
    {
        return (Interference(phy).*&PhyParts::m_niChanges).begin()->second;
    }
};
} // namespace gpqm
