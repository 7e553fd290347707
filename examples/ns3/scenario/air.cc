#include "air.h"

#include "slotted-mac.h"

#include "ns3/constant-position-mobility-model.h"
#include "ns3/double.h"
#include "ns3/propagation-delay-model.h"
#include "ns3/simulator.h"
#include "ns3/string.h"

namespace crosslayer
{
namespace
{

/// The channels are 36, 40, 44 and so on, at 5 GHz.
constexpr uint32_t FIRST_CHANNEL_NUMBER = 36;

} // namespace

Air::Air(const std::vector<ns3::Vector>& positions, uint32_t channels)
    : nodes(positions.size()),
      radioMakers(channels)
{
    for (size_t node = 0; node < positions.size(); ++node)
    {
        auto place = ns3::CreateObject<ns3::ConstantPositionMobilityModel>();
        place->SetPosition(positions[node]);
        nodes.Get(node)->AggregateObject(place);
    }
    for (auto& maker : radioMakers)
    {
        const auto number = std::to_string(FIRST_CHANNEL_NUMBER + 4 * m_losses.size());
        const auto width = std::to_string(CHANNEL_WIDTH_MHZ);
        m_losses.push_back(ns3::CreateObject<ns3::MatrixPropagationLossModel>());
        auto channel = ns3::CreateObject<ns3::YansWifiChannel>();
        channel->SetPropagationLossModel(m_losses.back());
        channel->SetPropagationDelayModel(ns3::CreateObject<ns3::ConstantSpeedPropagationDelayModel>());
        maker.SetChannel(channel);
        maker.Set("ChannelSettings",
                  ns3::StringValue(std::string("{").append(number + ", ").append(width + ", BAND_5GHZ, 0}")));
        maker.Set("TxPowerStart", ns3::DoubleValue(TX_POWER_DBM));
        maker.Set("TxPowerEnd", ns3::DoubleValue(TX_POWER_DBM));
    }
}

void Air::Follow(const std::vector<std::vector<GainMatrix>>& gainsDb, const ns3::Time& interval)
{
    for (uint32_t number = 0; number < gainsDb.size(); ++number)
    {
        ns3::Simulator::Schedule(interval * number, [this, &gainsDb, number] { SetGains(gainsDb[number]); });
    }
}

void Air::SetGains(const std::vector<GainMatrix>& channelsDb)
{
    for (size_t channel = 0; channel < m_losses.size(); ++channel)
    {
        for (NodeId a = 0; a < nodes.GetN(); ++a)
        {
            for (NodeId b = 0; b < a; ++b)
            {
                m_losses[channel]->SetLoss(nodes.Get(a)->GetObject<ns3::MobilityModel>(),
                                           nodes.Get(b)->GetObject<ns3::MobilityModel>(), -channelsDb[channel][a][b]);
            }
        }
    }
}

std::vector<ns3::Ptr<ns3::WifiPhy>> Air::InstallBareRadios(NodeId node) const
{
    std::vector<ns3::Ptr<ns3::WifiPhy>> radios;
    radios.reserve(radioMakers.size());
    for (const auto& maker : radioMakers)
    {
        radios.push_back(InstallBareRadio(nodes.Get(node), maker));
    }
    return radios;
}

void RunFor(const ns3::Time& duration)
{
    ns3::Simulator::Stop(duration);
    ns3::Simulator::Run();
}

} // namespace crosslayer
