#include "tally.h"

#include "ns3/simulator.h"

#include <algorithm>

namespace crosslayer
{

Tally::Tally(std::vector<Demand> demands, size_t intervals, ns3::Time interval)
    : promisedBps(demands.size(), std::vector<double>(intervals)),
      deliveredBps(promisedBps),
      m_demands(std::move(demands)),
      m_start(ns3::Simulator::Now()),
      m_interval(std::move(interval))
{
}

void Tally::Promise(NodeId source, NodeId destination, double payloadBps)
{
    Now(promisedBps, source, destination) = payloadBps;
}

void Tally::Deliver(const RelayHeader& header)
{
    Now(deliveredBps, header.source, header.destination) += PAYLOAD_BITS / m_interval.GetSeconds();
    ++m_packets;
    m_hops += header.hops;
}

double Tally::MeanHops() const
{
    return m_hops / std::max(m_packets, 1.0);
}

double& Tally::Now(RateTable& table, NodeId source, NodeId destination) const
{
    const auto demand = std::find_if(m_demands.begin(), m_demands.end(), [=](const Demand& other) {
        return other.source == source && other.destination == destination;
    });
    return table.at(demand - m_demands.begin()).at(ns3::Div(ns3::Simulator::Now() - m_start, m_interval));
}

} // namespace crosslayer
