#include "control/config/resolved_peers.hpp"

namespace bgpsieve {
namespace {

/// Failing that, the other family's: such a `local` matches no session, and such a `subnet` judges the next
/// hops of its own family.
std::optional<Prefix> for_family_of(const Prefix& address, const std::vector<Prefix>& values) {
  if (values.empty()) return std::nullopt;
  return values.back().network.is_v4() == address.network.is_v4() ? values.back() : values.front();
}

class PeerResolver {
 public:
  explicit PeerResolver(const Settings& settings) : settings_(settings) {}

  std::vector<ResolvedPeer> resolve() && {
    for (const PeerSettings& entry : settings_.peers) {
      for (const PlacedPrefix& address : entry.addresses) add(address, entry.keys, &entry);
    }
    add_peers_of_flags();
    add_peers_of_keys();
    const PrefixSet flagged(settings_.guarded), routers(without_places(settings_.routers));
    for (ResolvedPeer& resolved : peers_) {
      Peer& peer = resolved.peer;
      peer.mode = mode_of(*resolved.keys);
      peer.guarded = peer.mode != Mode::monitor && !routers.covers(peer.address) &&
                     (settings_.guarded.empty() || flagged.covers(peer.address));
      resolved.key_line = key_line_of(resolved);
    }
    return std::move(peers_);
  }

 private:
  void add(const PlacedPrefix& address, const PeerKeys& keys, const PeerSettings* entry) {
    Peer peer;
    peer.address = address.prefix;
    peer.local = for_family_of(address.prefix, keys.locals);
    peer.rules = keys.rules;
    peer.rules.subnet = for_family_of(address.prefix, keys.subnets);
    if (entry != nullptr) peer.name = entry->name;
    if (peer.local) locals_.add(*peer.local);
    places_.add(address.prefix, peers_.size());
    peers_.push_back({std::move(peer), entry, &keys, address});
  }

  void single_out(const Prefix& part, size_t whole) {
    if (places_.add(part, peers_.size()) != nullptr) return;
    ResolvedPeer copy = peers_[whole];
    copy.peer.address = part;
    peers_.push_back(std::move(copy));
  }

  /// A --peer takes its rules from the longest entry that covers it, as its senders would without the flag.
  void add_peers_of_flags() {
    for (const Prefix& prefix : settings_.guarded) {
      if (const auto* whole = places_.longest(prefix)) {
        single_out(prefix, whole->value);
      } else {
        add({prefix, "--peer"}, *settings_.defaults, nullptr);
      }
    }
  }

  void add_peers_of_keys() {
    for (const Md5Keys::Line& line : settings_.md5_keys.lines) {
      const auto* whole = line.address ? places_.longest(*line.address) : nullptr;
      // A key must not make a peer of the router that a `local` excepts from the prefix.
      if (whole != nullptr && !locals_.covers(*line.address, whole->prefix.bits + 1U))
        single_out(*line.address, whole->value);
    }
  }

  Mode mode_of(const PeerKeys& keys) const {
    if (settings_.as_if) return keys.mode.value_or(*settings_.as_if);
    return settings_.monitors_all ? Mode::monitor : keys.mode.value_or(settings_.mode);
  }

  const Md5Keys::Line* key_line_of(const ResolvedPeer& resolved) const {
    const Md5Keys& keys = settings_.md5_keys;
    const auto* closest = keys.by_address.longest(resolved.peer.address);
    const Md5Keys::Line* by_address = closest != nullptr ? &keys.lines[closest->value] : nullptr;
    const uint8_t named_bits = resolved.named.prefix.bits;
    if (closest != nullptr && closest->prefix.bits > named_bits) return by_address;
    if (resolved.entry != nullptr && resolved.keys->origin_of("md5_key_file").section == resolved.keys)
      return nullptr;
    if (resolved.peer.name.empty() || (closest != nullptr && closest->prefix.bits == named_bits))
      return by_address;
    const auto by_name = keys.by_name.find(resolved.peer.name);
    return by_name != keys.by_name.end() ? &keys.lines[by_name->second] : by_address;
  }

  const Settings& settings_;
  std::vector<ResolvedPeer> peers_;
  PrefixMap<size_t> places_;
  PrefixSet locals_;
};

}  // namespace

std::vector<ResolvedPeer> resolve_peers(const Settings& settings) { return PeerResolver(settings).resolve(); }

std::vector<Peer> peers_of(const Settings& settings) {
  std::vector<Peer> peers;
  for (ResolvedPeer& resolved : resolve_peers(settings)) peers.push_back(std::move(resolved.peer));
  return peers;
}

Mode acting_mode(const Settings& settings) {
  if (settings.as_if) return Mode::monitor;
  if (settings.mode != Mode::monitor) return settings.mode;
  const std::vector<Peer> peers = peers_of(settings);
  const auto acting = std::ranges::find_if(peers, &Peer::guarded);
  return acting != peers.end() ? acting->mode.value_or(Mode::monitor) : Mode::monitor;
}

}  // namespace bgpsieve
