#include "packets.h"

namespace crosslayer
{

ns3::TypeId RelayHeader::GetTypeId()
{
    static const auto type = ns3::TypeId("crosslayer::RelayHeader").SetParent<ns3::Header>();
    return type;
}

ns3::TypeId RelayHeader::GetInstanceTypeId() const
{
    return GetTypeId();
}

uint32_t RelayHeader::GetSerializedSize() const
{
    return sizeof source + sizeof destination + sizeof route + sizeof hops;
}

void RelayHeader::Serialize(ns3::Buffer::Iterator start) const
{
    start.WriteHtonU16(source);
    start.WriteHtonU16(destination);
    start.WriteU8(route);
    start.WriteU8(hops);
}

uint32_t RelayHeader::Deserialize(ns3::Buffer::Iterator start)
{
    source = start.ReadNtohU16();
    destination = start.ReadNtohU16();
    route = start.ReadU8();
    hops = start.ReadU8();
    return GetSerializedSize();
}

void RelayHeader::Print(std::ostream& out) const
{
    out << source << " to " << destination << " after " << +hops << " hops";
}

ns3::Ptr<ns3::Packet> MakePacket(NodeId source, NodeId destination, uint8_t route)
{
    RelayHeader header;
    header.source = source;
    header.destination = destination;
    header.route = route;
    auto packet = ns3::Create<ns3::Packet>(PAYLOAD_BYTES);
    packet->AddHeader(header);
    return packet;
}

RelayHeader CountHop(const ns3::Ptr<ns3::Packet>& packet)
{
    RelayHeader header;
    packet->RemoveHeader(header);
    ++header.hops;
    packet->AddHeader(header);
    return header;
}

} // namespace crosslayer
