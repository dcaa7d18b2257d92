// What the configuration says of peers.
#pragma once

#include "control/config/given_key.hpp"
#include "dataplane/engine/policy/policy.hpp"

namespace bgpsieve {

/// Of a peer, a group or a signature.
inline constexpr size_t kMaxNameSize = 100;
bool is_valid_name(std::string_view name);

/// A single address goes without its length.
std::string short_text(const Prefix& prefix);

struct PlacedPrefix {
  Prefix prefix;
  std::string place;  ///< `file:line`
};

std::vector<Prefix> without_places(const std::vector<PlacedPrefix>& placed);

/// The values of a [[peer]], a [[group]] or [defaults], with those that it inherits.
struct PeerKeys {
  struct Origin {
    const GivenKey* given = nullptr;
    const PeerKeys* section = nullptr;
  };

  /// The setting that counts, here or in a base. Nulls if there is none.
  Origin origin_of(std::string_view key) const;
  /// The same for every key that is set.
  std::vector<Origin> origins() const;

  PeerRules rules;  ///< Without the subnet. Its choices include those of [rules].
  std::optional<Mode> mode;
  std::vector<Prefix> locals;   ///< At most one of each family.
  std::vector<Prefix> subnets;  ///< Likewise.
  std::string md5_key_file;

  std::string heading;
  std::vector<GivenKey> own;
  std::shared_ptr<const PeerKeys> base;
};

struct PeerSettings {
  std::vector<PlacedPrefix> addresses;
  std::string name;
  std::vector<GivenKey> labels;  ///< Its `name` and `group`.
  PeerKeys keys;
};

}  // namespace bgpsieve
