// The packets that the nodes relay.
#pragma once

#include "part.h"

#include "ns3/header.h"
#include "ns3/packet.h"

#include <functional>

namespace crosslayer
{

/// With its headers, a packet is about the 1,500 bytes for which the MCS table's thresholds hold.
constexpr uint32_t PAYLOAD_BYTES = 1460;
constexpr double PAYLOAD_BITS = 8.0 * PAYLOAD_BYTES;
/// The EtherType that IEEE 802 sets aside for experiments.
constexpr uint16_t ETHER_TYPE = 0x88B5;

/// Stands before the payload, and tells a relay where the packet is going.
struct RelayHeader : public ns3::Header
{
    static ns3::TypeId GetTypeId();
    ns3::TypeId GetInstanceTypeId() const override;
    uint32_t GetSerializedSize() const override;
    void Serialize(ns3::Buffer::Iterator start) const override;
    uint32_t Deserialize(ns3::Buffer::Iterator start) override;
    void Print(std::ostream& out) const override;

    uint16_t source = 0;
    uint16_t destination = 0;
    uint8_t route = 0; ///< Which of several static routes it takes. The slotted MAC has no use for it.
    uint8_t hops = 0;  ///< How many links it has crossed.
};

/// Told of each packet that reaches its destination.
using DeliveryCallback = std::function<void(const RelayHeader&)>;

ns3::Ptr<ns3::Packet> MakePacket(NodeId source, NodeId destination, uint8_t route = 0);

/// Counts the link that the packet has just crossed, and returns its header.
RelayHeader CountHop(const ns3::Ptr<ns3::Packet>& packet);

} // namespace crosslayer
