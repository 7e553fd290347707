// The scenario inside ns-3: its nodes, its channels, and the one kind of radio that both sides use.
#pragma once

#include "scenario.h"

#include "ns3/node-container.h"
#include "ns3/propagation-loss-model.h"
#include "ns3/yans-wifi-helper.h"

namespace crosslayer
{

class Air
{
  public:
    /// Creates the nodes, whose ns-3 ids are then their places in the scenario.
    Air(const std::vector<ns3::Vector>& positions, uint32_t channels);

    /// Makes the channel follow these gains, as [interval][channel]. They must outlive the simulation.
    void Follow(const std::vector<std::vector<GainMatrix>>& gainsDb, const ns3::Time& interval);
    void SetGains(const std::vector<GainMatrix>& channelsDb);
    /// Gives the node a radio on each channel, without a MAC.
    std::vector<ns3::Ptr<ns3::WifiPhy>> InstallBareRadios(NodeId node) const;

    ns3::NodeContainer nodes;
    std::vector<ns3::YansWifiPhyHelper> radioMakers; ///< By channel.

  private:
    std::vector<ns3::Ptr<ns3::MatrixPropagationLossModel>> m_losses;
};

void RunFor(const ns3::Time& duration);

} // namespace crosslayer
