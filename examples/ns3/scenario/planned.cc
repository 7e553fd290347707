#include "planned.h"

#include "air.h"
#include "closed-loop.h"

#include "ns3/simulator.h"

namespace crosslayer
{
namespace
{

/// Looks at the radios early in each slot, and sees how many of them send on a channel at once.
struct ReuseWatch
{
    void Look()
    {
        for (size_t channel = 0; channel < radios[0].size(); ++channel)
        {
            int senders = 0;
            for (const auto& ofNode : radios)
            {
                senders += ofNode[channel]->IsStateTx() ? 1 : 0;
            }
            transmissions += senders;
            inCompany += senders > 1 ? senders : 0;
        }
    }

    void Schedule(const Timing& timing, const ns3::Time& intervalStart)
    {
        for (uint32_t slot = 0; slot < timing.slots * timing.frames; ++slot)
        {
            const auto slotStart = intervalStart + timing.Pilots() + timing.slot * slot;
            ns3::Simulator::Schedule(slotStart + ns3::MicroSeconds(1), &ReuseWatch::Look, this);
        }
    }

    std::vector<std::vector<ns3::Ptr<ns3::WifiPhy>>> radios; ///< As [node][channel].
    double transmissions = 0;
    double inCompany = 0;
};

struct LinkCounts
{
    explicit LinkCounts(const std::vector<const SlottedMac*>& macs)
    {
        for (const auto* mac : macs)
        {
            sent += static_cast<double>(mac->packetsSent);
            received += static_cast<double>(mac->packetsReceived);
        }
    }

    double sent = 0;
    double received = 0;
};

} // namespace

PlannedResult RunPlanned(const Scenario& scenario, ControllerClient client)
{
    const auto& settings = scenario.settings;
    const auto interval = scenario.timing.Interval();
    Air air(scenario.positions, settings.channels);
    air.Follow(scenario.gainsDb, interval);

    Tally tally(scenario.demands, scenario.gainsDb.size(), interval);
    ClosedLoop loop(
        std::move(client), scenario.timing,
        [&tally](NodeId source, NodeId destination, double bps) { tally.Promise(source, destination, bps); },
        [&tally](const RelayHeader& header) { tally.Deliver(header); });
    ReuseWatch watch;
    std::vector<const SlottedMac*> macs;
    for (NodeId node = 0; node < settings.nodes; ++node)
    {
        watch.radios.push_back(air.InstallBareRadios(node));
        macs.push_back(&loop.AddNode(node, watch.radios.back()));
    }
    for (const auto& demand : scenario.demands)
    {
        loop.AddDemand(demand.source, demand.destination);
    }
    loop.Start(settings.warmUp + settings.intervals);

    RunFor(interval * settings.warmUp);
    const LinkCounts before(macs);
    for (uint32_t measured = 0; measured < settings.intervals; ++measured)
    {
        watch.Schedule(scenario.timing, interval * measured);
    }
    RunFor(interval * settings.intervals);
    const LinkCounts after(macs);
    ns3::Simulator::Destroy();

    const double sent = after.sent - before.sent;
    const double lost = sent - (after.received - before.received);
    return {tally, lost / std::max(sent, 1.0), watch.inCompany / std::max(watch.transmissions, 1.0)};
}

} // namespace crosslayer
