#include "static-routes.h"

#include "ns3/table-based-error-rate-model.h"
#include "ns3/wifi-utils.h"

#include <algorithm>
#include <limits>
#include <random>
#include <utility>

namespace crosslayer
{
namespace
{

/// How many of a demand's quickest routes are weighed. More find better detours, and take longer.
constexpr size_t CANDIDATES = 300;
/// How often the search starts afresh.
constexpr int STARTS = 12;
/// The score is this norm of the links' busy times. A higher one looks only at the worst, and stalls sooner.
constexpr double BUSY_NORM = 8;
/// What ns-3's MAC spends on each transmission, on average: AIFS, backoff, SIFS and the acknowledgement.
constexpr double CONTENTION_S = 160e-6;
/// About how many packets ns-3's MAC has at hand for an A-MPDU, short of overload.
constexpr uint32_t USUAL_AGGREGATE = 8;
/// A link is slowed by this power of the part of the time for which it is up. More shuns fading links harder.
constexpr double OUTAGE_PENALTY = 4;
constexpr double NEVER = std::numeric_limits<double>::infinity();

/// The packets a second that a lone link carries at its best MCS.
class LinkSpeed
{
  public:
    explicit LinkSpeed(uint32_t aggregation)
    {
        const std::vector packets(std::min(aggregation, USUAL_AGGREGATE), MakePacket(0, 0));
        for (uint8_t mcs = 0; mcs < MCS_COUNT; ++mcs)
        {
            const double airtimeS = CONTENTION_S + Duration(DataPsdu(packets, 0, 0), mcs).GetSeconds();
            m_packetsPerS.push_back(static_cast<double>(packets.size()) / airtimeS);
        }
    }

    double At(double signalDbm) const
    {
        double best = 0;
        for (uint8_t mcs = 0; mcs < MCS_COUNT && signalDbm >= SENSITIVITY_DBM; ++mcs)
        {
            const auto vector = TxVector(mcs);
            const double snr = ns3::DbToRatio(signalDbm - NOISE_DBM);
            const double success = m_errors->GetChunkSuccessRate(vector.GetMode(), vector, snr, 8UL * PAYLOAD_BYTES);
            best = std::max(best, success * m_packetsPerS[mcs]);
        }
        return best;
    }

  private:
    std::vector<double> m_packetsPerS;
    ns3::Ptr<ns3::ErrorRateModel> m_errors = ns3::CreateObject<ns3::TableBasedErrorRateModel>();
};

/// The links that work, and which nodes hear each other, over the measured intervals.
struct Survey
{
    Survey(const Scenario& scenario, const RouteSettings& settings)
        : linksFrom(scenario.settings.nodes),
          hears(scenario.settings.channels, std::vector(linksFrom.size(), std::vector(linksFrom.size(), true)))
    {
        const LinkSpeed speed(scenario.timing.aggregation);
        for (uint32_t channel = 0; channel < hears.size(); ++channel)
        {
            for (NodeId tx = 0; tx < linksFrom.size(); ++tx)
            {
                for (NodeId rx = 0; rx < tx; ++rx)
                {
                    AddPair(scenario, settings, speed, {tx, rx, channel, NEVER});
                }
            }
        }
    }

    void AddPair(const Scenario& scenario, const RouteSettings& settings, const LinkSpeed& speed, Link link)
    {
        const double intervals = scenario.settings.intervals;
        double packetsPerS = 0;
        double signalW = 0;
        double upShare = 0;
        for (size_t interval = scenario.settings.warmUp; interval < scenario.gainsDb.size(); ++interval)
        {
            const double signalDbm = TX_POWER_DBM + scenario.gainsDb[interval][link.channel][link.tx][link.rx];
            // Headroom slows a link that works, and does not forbid it: the network may hang on it.
            const double waryDbm = std::max(signalDbm - settings.headroomDb, std::min(signalDbm, SENSITIVITY_DBM));
            packetsPerS += speed.At(waryDbm) / intervals;
            signalW += ns3::DbmToW(signalDbm) / intervals;
            upShare += signalDbm >= SENSITIVITY_DBM ? 1 / intervals : 0;
        }
        auto& onChannel = hears[link.channel];
        onChannel[link.tx][link.rx] = onChannel[link.rx][link.tx] = ns3::WToDbm(signalW) >= settings.conflictDbm;
        if (packetsPerS > 0)
        {
            // A link that is down costs more than its own rate: its retries hold up the radio and the channel.
            link.airtimeS = 1 / (packetsPerS * std::pow(upShare, OUTAGE_PENALTY));
            linksFrom[link.tx].push_back(link);
            linksFrom[link.rx].push_back({link.rx, link.tx, link.channel, link.airtimeS});
        }
    }

    bool Conflict(const Link& a, const Link& b) const
    {
        const auto& near = hears[a.channel];
        return a.channel == b.channel && (near[a.tx][b.tx] || near[a.tx][b.rx] || near[a.rx][b.tx] || near[a.rx][b.rx]);
    }

    std::vector<std::vector<Link>> linksFrom;
    std::vector<std::vector<std::vector<bool>>> hears; ///< As [channel][node][node].
};

/// By node, the least airtime from there to the destination.
std::vector<double> AirtimeTo(const Survey& survey, NodeId destination)
{
    std::vector<double> leftS(survey.linksFrom.size(), NEVER);
    leftS[destination] = 0;
    for (size_t round = 0; round < leftS.size(); ++round)
    {
        for (const auto& links : survey.linksFrom)
        {
            for (const auto& link : links)
            {
                leftS[link.tx] = std::min(leftS[link.tx], link.airtimeS + leftS[link.rx]);
            }
        }
    }
    return leftS;
}

/// A demand's routes without loops, quickest first, by A*.
std::vector<Route> QuickestRoutes(const Survey& survey, const Demand& demand)
{
    const auto leftS = AirtimeTo(survey, demand.destination);
    std::vector<Route> found;
    std::multimap<double, Route> open{{leftS[demand.source], {}}};
    while (!open.empty() && open.begin()->first < NEVER && found.size() < CANDIDATES)
    {
        const auto entry = open.extract(open.begin());
        const Route& route = entry.mapped();
        const NodeId at = route.empty() ? demand.source : route.back().rx;
        if (at == demand.destination)
        {
            found.push_back(route);
            continue;
        }
        for (const auto& link : survey.linksFrom[at])
        {
            if (std::none_of(route.begin(), route.end(), [&link](const Link& past) { return past.tx == link.rx; }))
            {
                open.emplace(entry.key() - leftS[at] + link.airtimeS + leftS[link.rx], route)->second.push_back(link);
            }
        }
    }
    if (found.empty())
    {
        found.emplace_back(); // The demand is cut off throughout.
    }
    return found;
}

/// How long the busiest links wait and send while one packet goes down each route. It is a smooth maximum.
double BusyS(const Survey& survey, const std::vector<const Route*>& routes)
{
    Route links;
    for (const Route* route : routes)
    {
        links.insert(links.end(), route->begin(), route->end());
    }
    double sum = 0;
    for (const auto& link : links)
    {
        double busyS = 0;
        for (const auto& other : links)
        {
            busyS += survey.Conflict(link, other) ? other.airtimeS : 0;
        }
        sum += std::pow(busyS, BUSY_NORM);
    }
    return std::pow(sum, 1 / BUSY_NORM);
}

/// Swaps one route at a time for a better candidate, until none is better. Returns the score.
double Improve(const Survey& survey, const std::vector<std::vector<Route>>& candidates,
               std::vector<const Route*>& routes)
{
    double best = BusyS(survey, routes);
    double before = NEVER;
    while (best < before)
    {
        before = best;
        for (size_t place = 0; place < routes.size(); ++place)
        {
            for (const auto& candidate : candidates[place % candidates.size()])
            {
                const Route* old = std::exchange(routes[place], &candidate);
                const double busyS = BusyS(survey, routes);
                routes[place] = busyS < best ? &candidate : old;
                best = std::min(best, busyS);
            }
        }
    }
    return best;
}

} // namespace

StaticRoutes ChooseRoutes(const Scenario& scenario, const RouteSettings& settings)
{
    const Survey survey(scenario, settings);
    std::vector<std::vector<Route>> candidates;
    for (const auto& demand : scenario.demands)
    {
        candidates.push_back(QuickestRoutes(survey, demand));
    }
    std::mt19937 random(scenario.settings.seed);
    std::vector<const Route*> best;
    double bestS = NEVER;
    for (int start = 0; start < STARTS; ++start)
    {
        std::vector<const Route*> routes;
        for (size_t place = 0; place < candidates.size() * settings.perDemand; ++place)
        {
            const auto& ofDemand = candidates[place % candidates.size()];
            routes.push_back(&ofDemand[start == 0 ? 0 : random() % ofDemand.size()]);
        }
        if (const double busyS = Improve(survey, candidates, routes); busyS < bestS)
        {
            bestS = busyS;
            best = routes;
        }
    }
    StaticRoutes chosen{std::vector<std::vector<Route>>(candidates.size()), 0};
    for (size_t place = 0; place < best.size(); ++place)
    {
        chosen.ofDemand[place % candidates.size()].push_back(*best[place]);
    }
    chosen.capacityBps = bestS > 0 ? settings.perDemand * PAYLOAD_BITS / bestS : 0;
    return chosen;
}

} // namespace crosslayer
