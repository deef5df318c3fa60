#pragma once
#include "ns3/packet.h"

namespace gpqm
{
/// Tells flows apart by their ports. A flow's data goes to its port, and TCP answers from it.
struct FlowPort
{
    static constexpr int FIRST_EPHEMERAL = 49152;
    static constexpr int LLC_AND_IP_BYTES = 28;

    /// The flow's port for its data, and minus that for its acknowledgements.
    /// The UDP or TCP header starts `offset` bytes into the packet.
    static int Of(ns3::Ptr<const ns3::Packet> packet, int offset)
    {
        uint8_t head[LLC_AND_IP_BYTES + 4];
        packet->CopyData(head, offset + 4);
        const int from = head[offset] << 8 | head[offset + 1];
        const int to = head[offset + 2] << 8 | head[offset + 3];
        return to < FIRST_EPHEMERAL ? to : -from;
    }
};
} // namespace gpqm
