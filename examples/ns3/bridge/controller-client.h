// The three REST calls of a signalling interval. Each blocks, so simulated time stands still while it waits.
#pragma once

#include "part.h"

#include <memory>
#include <string>

namespace crosslayer
{

class ControllerClient
{
  public:
    /// The network must be registered already. The token may be empty.
    ControllerClient(const std::string& url, const std::string& network, std::string token);

    Prompt OpenInterval();
    void Report(uint32_t interval, NodeId node, const Heard& heard, const std::vector<NodeId>& destinations);
    /// Waits until the interval has ended. Throws if it has no plan.
    Part FetchPart(uint32_t interval, NodeId node);

  private:
    /// POSTs the body, or GETs without one. Throws with the controller's own words if it refuses.
    std::string Call(const std::string& path, const std::optional<std::string>& body);

    std::string m_intervalsUrl;
    std::string m_token;
    std::unique_ptr<void, void (*)(void*)> m_curl; ///< One handle, so that the connection is kept.
};

} // namespace crosslayer
