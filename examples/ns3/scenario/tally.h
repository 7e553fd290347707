// Counts what reaches its destination, in the same way for both sides.
#pragma once

#include "scenario.h"

namespace crosslayer
{

/// Payload rates in b/s, as [demand][interval].
using RateTable = std::vector<std::vector<double>>;

class Tally
{
  public:
    /// Counts for this many intervals of this length, from now.
    Tally(std::vector<Demand> demands, size_t intervals, ns3::Time interval);

    void Promise(NodeId source, NodeId destination, double payloadBps);
    void Deliver(const RelayHeader& header);
    double MeanHops() const;

    RateTable promisedBps;
    RateTable deliveredBps;

  private:
    double& Now(RateTable& table, NodeId source, NodeId destination) const;

    std::vector<Demand> m_demands;
    ns3::Time m_start;
    ns3::Time m_interval;
    double m_packets = 0;
    double m_hops = 0;
};

} // namespace crosslayer
