// Holds an MCS table against ns-3's PHY.
#pragma once

#include "airtime.h"

namespace crosslayer
{

/// The part of the packets that one link loses at this MCS and SINR, beside an interferer that sends in the same slots.
double MeasureLoss(Timing timing, uint8_t mcs, double sinrDb);

} // namespace crosslayer
