#include "control/import/session_roster.hpp"

#include <fmt/format.h>

#include "control/text/format.hpp"

namespace bgpsieve {
namespace {

constexpr size_t kLeastSessionsOfHub = 3;

/// It has twice the sessions of most of its counterparts, so a member with one to each of several route
/// servers is none. Nor is a counterpart of a named router.
bool is_hub(const SeenEnd& end, const std::map<Address, SeenEnd>& ends, const PrefixSet& routers) {
  const size_t sessions = end.counterparts.size();
  size_t spokes = 0;
  for (const Address& counterpart : end.counterparts) {
    if (routers.covers({counterpart, 128})) return false;
    const auto found = ends.find(counterpart);
    if (found != ends.end() && 2 * found->second.counterparts.size() <= sessions) ++spokes;
  }
  return sessions >= kLeastSessionsOfHub && 2 * spokes > sessions;
}

/// Zero unless it is certain: a wrong `asn` would end the session.
uint32_t as_number_of_end(const Address& address, const SeenEnd& end, ImportRemarks& remarks) {
  const std::set<uint32_t>& numbers = end.as_numbers.empty() ? end.attempted_as_numbers : end.as_numbers;
  if (numbers.size() == 1) return *numbers.begin();
  remarks.add(numbers.empty() ? "left `asn` out for addresses whose OPEN is not in the file"
                              : "left `asn` out for addresses that used several AS numbers",
              to_string(address));
  return 0;
}

}  // namespace

ImportedPeers roster_of_sessions(const std::map<Address, SeenEnd>& ends, const PrefixSet& routers,
                                 ImportRemarks& remarks) {
  std::vector<Address> addresses;
  addresses.reserve(ends.size());
  for (const auto& entry : ends) addresses.push_back(entry.first);
  std::ranges::sort(addresses, {}, [](const Address& one) { return std::pair(!one.is_v4(), one.octets); });

  ImportedPeers roster;
  std::map<uint32_t, size_t> peer_of_as;
  for (const Address& address : addresses) {
    const SeenEnd& end = ends.at(address);
    if (routers.covers({address, 128})) {
      roster.routers.push_back(address);
    } else if (is_hub(end, ends, routers)) {
      roster.routers.push_back(address);
      remarks.add("took the hubs of many sessions for your own routers", to_string(address));
    } else if (const uint32_t asn = as_number_of_end(address, end, remarks); asn == 0) {
      roster.peers.push_back({"", 0, {address}});
    } else {
      const auto [known, is_new] = peer_of_as.try_emplace(asn, roster.peers.size());
      if (is_new) roster.peers.push_back({fmt::format("AS{}", asn), asn, {}});
      roster.peers[known->second].addresses.push_back(address);
    }
  }
  return roster;
}

}  // namespace bgpsieve
