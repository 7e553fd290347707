#include "controller-client.h"

#include <cmath>
#include <curl/curl.h>
#include <nlohmann/json.hpp>
#include <stdexcept>

namespace crosslayer
{
namespace
{

using nlohmann::json;

/// How long the controller may hold one request for a part. A longer solve takes several requests.
constexpr long WAIT_S = 30;
/// After this long without an answer, the controller counts as gone.
constexpr long TIMEOUT_S = 2 * WAIT_S;
constexpr int HE_MCS_COUNT = 12;

size_t Append(char* data, size_t size, size_t count, void* text)
{
    static_cast<std::string*>(text)->append(data, size * count);
    return size * count;
}

NodeId ReadNode(const json& id)
{
    const auto text = id.get<std::string>();
    if (text.empty() || text.find_first_not_of("0123456789") != std::string::npos)
    {
        throw std::runtime_error("The network has a node called '" + text + "'. Call each node by its ns-3 node id.");
    }
    return std::stoul(text);
}

uint8_t ReadMcs(const json& name)
{
    for (int mcs = 0; mcs < HE_MCS_COUNT; ++mcs)
    {
        if (name == "HE-MCS" + std::to_string(mcs))
        {
            return mcs;
        }
    }
    throw std::runtime_error("The plan uses the MCS " + name.dump() + ". Name the table's rows HE-MCS0 to HE-MCS11.");
}

uint32_t ReadChannel(const json& entry)
{
    return entry.at("subcarrier").get<uint32_t>() - 1;
}

double ReadRateBps(const json& entry)
{
    if (!entry.value("rate_bps", json()).is_number())
    {
        throw std::runtime_error("The plan has no rates in b/s. Give the network a subcarrier_bandwidth_hz.");
    }
    return entry.at("rate_bps");
}

std::vector<Turn> ReadTurns(const json& turns, const char* peerField)
{
    std::vector<Turn> read;
    for (const auto& turn : turns)
    {
        read.push_back({turn.at("first_slot"), turn.at("slot_count"), ReadChannel(turn), ReadNode(turn.at(peerField)),
                        10 * std::log10(turn.at("power_mw").get<double>()), ReadMcs(turn.at("mcs"))});
    }
    return read;
}

Part ReadPart(const json& answer)
{
    const auto frame = answer.value("frame", json());
    if (!frame.is_object() || !frame.value("duration_s", json()).is_number())
    {
        throw std::runtime_error(
            "The plan has no timed slots. Give the network's options.frame both slots and slot_s.");
    }
    Part part;
    part.slots = frame.at("slots");
    part.slotS = frame.at("slot_s");
    part.send = ReadTurns(answer.at("send"), "rx");
    part.listen = ReadTurns(answer.at("listen"), "tx");
    for (const auto& hop : answer.at("next_hops"))
    {
        part.nextHops.push_back(
            {ReadNode(hop.at("destination")), ReadNode(hop.at("rx")), ReadChannel(hop), ReadRateBps(hop)});
    }
    for (const auto& rate : answer.at("rates"))
    {
        part.ownRateBps[ReadNode(rate.at("destination"))] = ReadRateBps(rate);
    }
    return part;
}

} // namespace

ControllerClient::ControllerClient(const std::string& url, const std::string& network, std::string token)
    : m_intervalsUrl(url.substr(0, url.find_last_not_of('/') + 1) + "/v1/networks/" + network + "/intervals"),
      m_token(std::move(token)),
      m_curl(curl_easy_init(), curl_easy_cleanup)
{
}

Prompt ControllerClient::OpenInterval()
{
    const auto answer = json::parse(Call("", ""));
    if (answer.at("gain_unit") != "rssi_dbm")
    {
        throw std::runtime_error("The nodes measure the strength of pilots. Set the network's gain_unit to rssi_dbm.");
    }
    Prompt prompt{answer.at("interval"), {}};
    prompt.pilots.resize(answer.at("pilots").size());
    for (const auto& pilot : answer.at("pilots"))
    {
        prompt.pilots.at(pilot.at("order").get<size_t>() - 1) = {ReadNode(pilot.at("node")), pilot.at("power_dbm")};
    }
    return prompt;
}

void ControllerClient::Report(uint32_t interval, NodeId node, const Heard& heard,
                              const std::vector<NodeId>& destinations)
{
    json report = {{"node", std::to_string(node)}, {"gains", json::array()}, {"demands", json::array()}};
    for (const auto& [sender, strengthsDbm] : heard)
    {
        json values = json::array();
        for (const auto& strengthDbm : strengthsDbm)
        {
            values.push_back(strengthDbm ? json(*strengthDbm) : json());
        }
        report["gains"].push_back({{"tx", std::to_string(sender)}, {"values", values}});
    }
    for (const NodeId destination : destinations)
    {
        report["demands"].push_back({{"destination", std::to_string(destination)}});
    }
    Call("/" + std::to_string(interval) + "/reports", report.dump());
}

Part ControllerClient::FetchPart(uint32_t interval, NodeId node)
{
    const auto path =
        "/" + std::to_string(interval) + "/nodes/" + std::to_string(node) + "?wait=" + std::to_string(WAIT_S);
    while (true)
    {
        const auto answer = json::parse(Call(path, std::nullopt));
        const auto status = answer.at("status").get<std::string>();
        if (status == "succeeded")
        {
            return ReadPart(answer);
        }
        if (status == "failed" || status == "cancelled")
        {
            throw std::runtime_error("Interval " + std::to_string(interval) +
                                     " has no plan: " + answer.at("error").dump());
        }
    }
}

std::string ControllerClient::Call(const std::string& path, const std::optional<std::string>& body)
{
    const auto url = m_intervalsUrl + path;
    const std::unique_ptr<curl_slist, void (*)(curl_slist*)> headers(
        curl_slist_append(nullptr, "Content-Type: application/json"), curl_slist_free_all);
    if (!m_token.empty())
    {
        curl_slist_append(headers.get(), ("Authorization: Bearer " + m_token).c_str());
    }
    std::string answer;
    CURL* curl = m_curl.get();
    curl_easy_reset(curl);
    curl_easy_setopt(curl, CURLOPT_URL, url.c_str());
    curl_easy_setopt(curl, CURLOPT_NOPROXY, "localhost,127.0.0.1,::1");
    curl_easy_setopt(curl, CURLOPT_TIMEOUT, TIMEOUT_S);
    curl_easy_setopt(curl, CURLOPT_HTTPHEADER, headers.get());
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, Append);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, &answer);
    if (body)
    {
        curl_easy_setopt(curl, CURLOPT_POSTFIELDS, body->c_str());
    }
    if (const CURLcode fault = curl_easy_perform(curl); fault != CURLE_OK)
    {
        throw std::runtime_error("No answer from " + url + ": " + curl_easy_strerror(fault) +
                                 ". Check that the controller runs there.");
    }
    long status = 0;
    curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &status);
    if (status / 100 != 2)
    {
        throw std::runtime_error(url + " answered " + std::to_string(status) + ": " + answer);
    }
    return answer;
}

} // namespace crosslayer
