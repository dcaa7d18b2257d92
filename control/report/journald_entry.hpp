// An event as one entry of systemd's journal.
#pragma once

#include "control/report/json.hpp"

namespace bgpsieve {

struct JournaldEntry {
  std::string fields;  ///< In journald's native protocol.
  std::string line;    ///< The same for standard output: the priority and the message alone.
};

/// With `json`, the entry's message is the event's JSON.
JournaldEntry journald_entry(const Json& event, bool json);

}  // namespace bgpsieve
