// The scenario under ns-3's own Wi-Fi MAC: ad hoc 802.11ax with rate adaptation, on static routes.
#pragma once

#include "static-routes.h"
#include "tally.h"

namespace crosslayer
{

/// One way to set the baseline up. The driver tries many, and keeps the best.
struct BaselineSettings
{
    double loadBps = 0; ///< What each source offers. 0 takes the routes' estimate.
    bool rtsCts = false;
    std::string rateManager = "Ideal";
    double carrierSenseDbm = -82; ///< A radio waits while it hears a signal this strong.
    uint32_t txopUs = 0;          ///< How long a radio may keep the channel. 0 is for one exchange.
    double blockAckShare = 0;     ///< Within that time, it asks for an acknowledgement after this part of 64 packets.
    uint32_t minWindow = 15;      ///< The least contention window, in backoff slots.
    double timeScale = 1;         ///< Under 1, each measured interval is cut short, for a quick trial.
    RouteSettings routes;
};

struct BaselineResult
{
    RateTable deliveredBps; ///< Of the measured intervals.
    double loadBps;
    StaticRoutes routes;
};

BaselineResult RunBaseline(const Scenario& scenario, const BaselineSettings& settings);

} // namespace crosslayer
