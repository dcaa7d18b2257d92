#include "control/config/peer_settings.hpp"

#include <set>

#include "control/text/format.hpp"

namespace bgpsieve {

bool is_valid_name(std::string_view name) {
  return !name.empty() && name.size() <= kMaxNameSize && printable(octets_of(name)) == name;
}

std::string short_text(const Prefix& prefix) {
  return prefix.bits == 128 ? to_string(prefix.network) : to_string(prefix);
}

std::vector<Prefix> without_places(const std::vector<PlacedPrefix>& placed) {
  std::vector<Prefix> prefixes;
  prefixes.reserve(placed.size());
  for (const PlacedPrefix& one : placed) prefixes.push_back(one.prefix);
  return prefixes;
}

PeerKeys::Origin PeerKeys::origin_of(std::string_view key) const {
  for (const PeerKeys* section = this; section != nullptr; section = section->base.get()) {
    const auto found = std::ranges::find(section->own, key, &GivenKey::key);
    if (found != section->own.end()) return {&*found, section};
  }
  return {};
}

std::vector<PeerKeys::Origin> PeerKeys::origins() const {
  std::vector<Origin> all;
  std::set<std::string_view> seen;
  for (const PeerKeys* section = this; section != nullptr; section = section->base.get()) {
    for (const GivenKey& given : section->own) {
      if (seen.insert(given.key).second) all.push_back({&given, section});
    }
  }
  return all;
}

}  // namespace bgpsieve
