// The control protocol: a line of JSON in, and a line with `result` or `error` out.
#pragma once

#include <functional>

#include "control/report/json.hpp"
#include "dataplane/base/address.hpp"
#include "dataplane/bgp/rules.hpp"

namespace bgpsieve {

struct InjectRequest {
  Endpoint target;                ///< Gets the NOTIFICATION. A port of zero matches any.
  std::optional<Endpoint> other;  ///< The session's other end, where the target has several.
  bool rst = false;
  ErrorCode error;
  std::vector<uint8_t> data;
};

/// What a request can ask of an inspector. Each function may throw to refuse.
class Controls {
 public:
  virtual Json counters() = 0;
  virtual Json sessions() = 0;
  virtual Json ports() = 0;
  /// As the workers last brought it up to date, which sessions() makes them do.
  virtual Json attributes() = 0;
  /// `choice` is as IncidentChoice::parse() takes it.
  virtual Json incidents(const std::string& choice) = 0;
  virtual Json dossiers(const std::string& choice) = 0;
  /// What `top` and /metrics show of incidents and peers.
  virtual Json overview() = 0;
  virtual Json inject(const InjectRequest& request) = 0;
  virtual Json reload() = 0;

 protected:
  ~Controls() = default;
};

/// Throws, saying what is wrong with the request.
InjectRequest read_inject_request(const Json& request);

/// Never throws, whatever the request holds.
std::string answer_request(std::string_view request, Controls& controls);

}  // namespace bgpsieve
