// Runs the intervals: pilots, reports and parts. A plan made from one interval's pilots is used in the next interval.
#pragma once

#include "controller-client.h"
#include "slotted-mac.h"

namespace crosslayer
{

class ClosedLoop
{
  public:
    /// Told, before an interval's first packet is sent, what the plan gives a demand over that whole interval.
    using PromiseCallback = std::function<void(NodeId source, NodeId destination, double payloadBps)>;

    ClosedLoop(ControllerClient client, Timing timing, PromiseCallback promise, DeliveryCallback deliver);

    /// `radios` has one PHY for each channel.
    const SlottedMac& AddNode(NodeId id, std::vector<ns3::Ptr<ns3::WifiPhy>> radios);
    /// The source always has traffic, and sends as much of it as its part allows.
    void AddDemand(NodeId source, NodeId destination);
    /// Schedules this many intervals from now. The first has no plan yet, and carries only pilots.
    void Start(uint32_t intervals);

  private:
    struct Station
    {
        std::unique_ptr<SlottedMac> mac;
        std::vector<NodeId> destinations;
        std::map<NodeId, double> packetsDue; ///< By destination: the part of a packet that earlier frames left over.
        Part part;
    };

    void StartInterval(bool isLast);
    void FetchParts();
    void Report();
    void StartFrame();

    ControllerClient m_client;
    Timing m_timing;
    PromiseCallback m_promise;
    DeliveryCallback m_deliver;
    std::map<NodeId, Station> m_stations;
    std::optional<Prompt> m_prompt; ///< The newest.
};

} // namespace crosslayer
