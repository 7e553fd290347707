#include "forwarder.h"

namespace crosslayer
{

Forwarder::Forwarder(size_t capacity)
    : m_room(capacity)
{
}

void Forwarder::Enqueue(const ns3::Ptr<ns3::Packet>& packet, NodeId destination)
{
    if (m_room > 0)
    {
        --m_room;
        m_queues[destination].push_back(packet);
    }
}

void Forwarder::StartFrame(const std::vector<NextHop>& nextHops, double frameS)
{
    m_shares.clear();
    for (const auto& hop : nextHops)
    {
        m_shares.push_back({hop, hop.rateBps * frameS / PAYLOAD_BITS});
    }
}

ns3::Ptr<ns3::Packet> Forwarder::Dequeue(NodeId peer, uint32_t channel)
{
    Share* chosen = nullptr;
    for (auto& share : m_shares)
    {
        const bool onLink = share.hop.peer == peer && share.hop.channel == channel;
        if (onLink && MayTake(share) && (!chosen || share.packetsLeft > chosen->packetsLeft))
        {
            chosen = &share;
        }
    }
    if (!chosen)
    {
        return nullptr;
    }
    auto& queue = m_queues[chosen->hop.destination];
    auto packet = queue.front();
    queue.pop_front();
    --chosen->packetsLeft;
    ++m_room;
    return packet;
}

bool Forwarder::MayTake(const Share& share)
{
    const auto queued = static_cast<double>(m_queues[share.hop.destination].size());
    if (share.packetsLeft > 0)
    {
        return queued > 0;
    }
    double awaited = 0;
    for (const auto& other : m_shares)
    {
        if (other.hop.destination == share.hop.destination)
        {
            awaited += std::max(other.packetsLeft, 0.0);
        }
    }
    return queued > awaited;
}

} // namespace crosslayer
