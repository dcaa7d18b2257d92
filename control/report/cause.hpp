// Why a session fell, or never came up. No cause is named that the packets do not show.
#pragma once

#include <string>

#include "dataplane/engine/reports/report.hpp"

namespace bgpsieve {

struct Failure {
  std::string_view cause;
  std::string evidence;  ///< A sentence, or nothing if what ended the session says it all.
};

/// Empty for a report of anything but a failure.
std::optional<Failure> failure_in(const SessionReport& report, const Attachments& attachments);

/// What an OPEN says of graceful restart (RFC 4724 3).
struct RestartOffer {
  bool has_restarted = false;
  bool covers_notifications = false;  ///< RFC 8538 2
  unsigned seconds = 0;
  bool has_families = false;
};
std::optional<RestartOffer> restart_offer_in(Bytes open);

/// For how long the other end may keep the routes of `parties[0]`, whose session has ended. Zero if it does
/// not.
unsigned seconds_of_stale_routes(const SessionReport& report, const Attachments& attachments);

}  // namespace bgpsieve
