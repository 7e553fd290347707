// What a node and the controller tell each other. A node's id is its ns-3 node id.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

namespace crosslayer
{

using NodeId = uint32_t;

/// The call to send pilots.
struct Prompt
{
    struct Pilot
    {
        NodeId node;
        double powerDbm;
    };

    uint32_t interval;
    std::vector<Pilot> pilots; ///< In the order of their turns.
};

/// By sender, the strength of its pilot on each channel in dBm. It is empty on a channel where nothing was heard.
using Heard = std::map<NodeId, std::vector<std::optional<double>>>;

/// A run of slots in which a link is on.
struct Turn
{
    uint32_t firstSlot;
    uint32_t slotCount;
    uint32_t channel; ///< From 0. The controller calls it a subcarrier, and counts from 1.
    NodeId peer;
    double powerDbm;
    uint8_t mcs;
};

/// The traffic toward one destination that leaves the node by one link.
struct NextHop
{
    NodeId destination;
    NodeId peer;
    uint32_t channel;
    double rateBps;
};

/// One node's share of a plan.
struct Part
{
    uint32_t slots = 0;
    double slotS = 0;
    std::vector<Turn> send;
    std::vector<Turn> listen;
    std::vector<NextHop> nextHops;
    std::map<NodeId, double> ownRateBps; ///< By destination, what the node may send of its own traffic.
};

} // namespace crosslayer
