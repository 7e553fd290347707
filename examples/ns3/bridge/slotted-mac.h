// The MAC of one node. It does what its part says, with no carrier sensing, acknowledgements or retries.
#pragma once

#include "airtime.h"
#include "forwarder.h"
#include "pilot-meter.h"

#include "ns3/node.h"
#include "ns3/wifi-helper.h"
#include "ns3/wifi-phy.h"

namespace crosslayer
{

/// What a radio can queue. It is the default of ns-3's own MAC.
constexpr size_t QUEUE_PACKETS = 500;

/// Gives the node an 802.11ax PHY that has no MAC yet. The helper must name a channel of 20 MHz at 5 GHz.
ns3::Ptr<ns3::WifiPhy> InstallBareRadio(const ns3::Ptr<ns3::Node>& node, const ns3::WifiPhyHelper& helper);

class SlottedMac
{
  public:
    /// `radios` has one PHY for each channel. This MAC takes them over, so they must have no other.
    SlottedMac(NodeId id, std::vector<ns3::Ptr<ns3::WifiPhy>> radios, const Timing& timing, DeliveryCallback deliver);
    SlottedMac(const SlottedMac&) = delete;
    SlottedMac& operator=(const SlottedMac&) = delete;

    /// Sends the node's own pilot in its turn, and measures the others'. The first turn starts now.
    void RunPilots(const Prompt& prompt);
    /// What the last pilots showed.
    const Heard& GetHeard() const;

    /// Carries out the part for one frame, which starts now.
    void RunFrame(const Part& part);
    void Enqueue(const ns3::Ptr<ns3::Packet>& packet, NodeId destination);

    uint64_t packetsSent = 0;
    uint64_t packetsReceived = 0;

  private:
    void SendPilot(double powerDbm);
    void MeasurePilot(NodeId sender);
    void StartSlot(uint32_t slot);
    /// Sends the transmission at this place in the slot's burst, and schedules the next.
    void SendData(const Turn& turn, size_t place);
    void Receive(ns3::Ptr<const ns3::WifiPsdu> psdu, ns3::RxSignalInfo, ns3::WifiTxVector, std::vector<bool> decoded);

    NodeId m_id;
    std::vector<ns3::Ptr<ns3::WifiPhy>> m_radios;
    std::vector<ns3::Ptr<PilotMeter>> m_meters;
    Timing m_timing;
    std::vector<std::vector<uint32_t>> m_bursts; ///< By MCS.
    DeliveryCallback m_deliver;
    Forwarder m_forwarder;
    Heard m_heard;
    Part m_part;
};

} // namespace crosslayer
