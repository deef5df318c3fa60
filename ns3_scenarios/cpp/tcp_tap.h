#pragma once
#include "flow_meter.h"

#include "ns3/bulk-send-application.h"
#include "ns3/tcp-header.h"
#include "ns3/tcp-socket-base.h"

#include <deque>

namespace gpqm
{
/// Meters one BulkSend flow. A segment's delay runs from its first transmission to its delivery
/// in order: BulkSend keeps the socket's buffer full, so time spent there only measures its size.
class TcpTap
{
  public:
    TcpTap(Ptr<Application> source, Ptr<Application> sink, double startS, FlowMeter& meter)
        : m_meter(meter)
    {
        sink->TraceConnectWithoutContext("Rx", MakeCallback(&TcpTap::Delivered, this));
        // The socket exists once the application has started, and sends no data before a reply.
        Simulator::Schedule(Seconds(startS) + NanoSeconds(1), &TcpTap::Attach, this, source);
    }

  private:
    struct Segment
    {
        uint32_t bytes;
        Time sent;
    };

    void Attach(Ptr<Application> source)
    {
        StaticCast<BulkSendApplication>(source)->GetSocket()->TraceConnectWithoutContext(
            "Tx",
            MakeCallback(&TcpTap::Sent, this));
    }

    void Sent(Ptr<const Packet> packet, const TcpHeader& header, Ptr<const TcpSocketBase>)
    {
        const int32_t newBytes = header.GetSequenceNumber() + packet->GetSize() - m_highest;
        if (newBytes > 0)
        {
            m_highest += newBytes;
            m_underWay.push_back({uint32_t(newBytes), Simulator::Now()});
            m_meter.Offered(newBytes);
        }
    }

    void Delivered(Ptr<const Packet> packet, const Address&)
    {
        m_unmatchedBytes += packet->GetSize();
        while (!m_underWay.empty() && m_underWay.front().bytes <= m_unmatchedBytes)
        {
            m_unmatchedBytes -= m_underWay.front().bytes;
            m_meter.Received(m_underWay.front().bytes, m_underWay.front().sent);
            m_underWay.pop_front();
        }
    }

    FlowMeter& m_meter;
    SequenceNumber32 m_highest{1}; // ns-3's connections start at 0, which the SYN takes
    std::deque<Segment> m_underWay;
    uint64_t m_unmatchedBytes = 0;
};
} // namespace gpqm
