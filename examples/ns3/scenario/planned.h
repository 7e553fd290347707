// The scenario under the controller's plans. It is the model for attaching the bridge to a scenario of one's own.
#pragma once

#include "controller-client.h"
#include "tally.h"

namespace crosslayer
{

struct PlannedResult
{
    Tally tally;
    double linkLoss;   ///< Of the packets sent over a link in the measured intervals, the part that was not decoded.
    double reuseShare; ///< Of the data transmissions, the part that shared its channel with another.
};

PlannedResult RunPlanned(const Scenario& scenario, ControllerClient client);

} // namespace crosslayer
