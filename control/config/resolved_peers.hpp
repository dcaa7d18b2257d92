// The entries of a policy's table of peers, as the files and the flags together give them.
#pragma once

#include "control/config/settings.hpp"

namespace bgpsieve {

/// It points into the settings.
struct ResolvedPeer {
  Peer peer;                            ///< With its mode, but without its key.
  const PeerSettings* entry = nullptr;  ///< Null for a --peer that no entry covers.
  const PeerKeys* keys = nullptr;       ///< The entry's, or else the defaults.
  /// What the entry or flag names. A --peer or a key may single out a part of it, which `peer` then has.
  PlacedPrefix named;
  const Md5Keys::Line* key_line = nullptr;  ///< If set, it counts in place of `md5_key_file`.
};

std::vector<ResolvedPeer> resolve_peers(const Settings& settings);
std::vector<Peer> peers_of(const Settings& settings);

/// Monitor if nothing may be acted on. Otherwise the top-level mode, or if that is monitor, some peer's.
Mode acting_mode(const Settings& settings);

}  // namespace bgpsieve
