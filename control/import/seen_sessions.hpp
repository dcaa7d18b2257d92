// Who speaks BGP to whom in a capture or an MRT file.
#pragma once

#include <map>
#include <set>
#include <vector>

#include "control/files/source.hpp"
#include "dataplane/base/address.hpp"

namespace bgpsieve {

struct SeenEnd {
  std::set<Address> counterparts;
  std::set<uint32_t> as_numbers;
  /// From sessions that never came up, perhaps for that very number.
  std::set<uint32_t> attempted_as_numbers;
};

struct SeenSessions {
  std::map<Address, SeenEnd> ends;
  std::string fault;  ///< Why the file could not be read to its end. Empty if it could.
};

SeenSessions read_seen_sessions(Source& unpacked, const std::vector<uint16_t>& ports);

}  // namespace bgpsieve
