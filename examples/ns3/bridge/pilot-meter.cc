#include "pilot-meter.h"

#include "airtime.h"

#include "ns3/wifi-utils.h"

#include <complex>
#include <utility>

namespace crosslayer
{

bool PilotMeter::IsPreambleDetected(double signalW, double snr, double channelWidth) const
{
    m_last = Arrival{signalW, signalW / snr};
    return ThresholdPreambleDetectionModel::IsPreambleDetected(signalW, snr, channelWidth);
}

std::optional<double> PilotMeter::Read()
{
    const auto arrival = std::exchange(m_last, std::nullopt);
    if (!arrival)
    {
        return std::nullopt;
    }
    // Correlating with a known pilot divides the noise by the count of its samples.
    static const double samples = PilotDuration().GetSeconds() * CHANNEL_WIDTH_MHZ * 1e6;
    const std::complex<double> error{m_normal->GetValue(), m_normal->GetValue()};
    return ns3::WToDbm(std::norm(std::sqrt(arrival->signalW) + error * std::sqrt(arrival->noiseW / samples / 2)));
}

} // namespace crosslayer
