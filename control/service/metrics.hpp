// Prometheus' /metrics.
#pragma once

#include "control/files/descriptor.hpp"
#include "control/service/requests.hpp"

namespace bgpsieve {

/// `HOST:PORT`, `[IPv6]:PORT`, or `:PORT` for every address. Throws if it is none of them.
std::pair<std::string, std::string> split_listen_address(const std::string& address);
Descriptor listen_for_metrics(const std::string& address);

/// The text format, from the results of Controls::counters(), ports(), attributes() and overview().
std::string render_metrics(const Json& counters, const Json& ports, const Json& attributes,
                           const Json& overview);
/// A bypass's own, from its `bypass_status` event.
std::string render_bypass_metrics(const Json& status);

bool is_whole_http_request(std::string_view received);
std::string answer_http_request(std::string_view request, const std::function<std::string()>& render);
std::string answer_http_request(std::string_view request, Controls& controls);

}  // namespace bgpsieve
