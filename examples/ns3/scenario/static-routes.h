// Routes for the baseline. They are chosen with the true channel of the measured intervals, which no node could know.
#pragma once

#include "scenario.h"

namespace crosslayer
{

struct Link
{
    NodeId tx;
    NodeId rx;
    uint32_t channel;
    double airtimeS; ///< What one packet takes.
};

using Route = std::vector<Link>;

struct RouteSettings
{
    uint32_t perDemand = 1;   ///< A demand's packets take this many routes in turn.
    double conflictDbm = -82; ///< Two links take turns if an end of one hears an end of the other this loudly.
    double headroomDb = 0;    ///< Each link counts as this much weaker, which favours short, sturdy hops.
};

struct StaticRoutes
{
    std::vector<std::vector<Route>> ofDemand;
    double capacityBps; ///< A rough estimate of what each demand can get.
};

/// Chooses the routes, and each hop's channel, so that the busiest neighbourhood is as idle as it can be.
StaticRoutes ChooseRoutes(const Scenario& scenario, const RouteSettings& settings);

} // namespace crosslayer
