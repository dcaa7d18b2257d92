// What the operator has asked for. Immutable: a reload builds a new one.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "dataplane/match/signatures.hpp"
#include "dataplane/packet/decode.hpp"
#include "dataplane/packet/md5.hpp"

namespace bgpsieve {

enum class Mode : uint8_t { monitor, enforce, scrub, shield };

inline bool repairs(Mode mode) { return mode == Mode::scrub || mode == Mode::shield; }

struct Peer {
  Prefix address;
  std::optional<Prefix> local;  ///< Act only on its sessions with these addresses.
  bool guarded = true;          ///< The inspector may act on what it sends.
  PeerRules rules;
  Md5Key key;
  std::optional<Mode> mode{};  ///< In place of the policy's. A peer whose mode is monitor is not `guarded`.
  std::string name{};
};

class PeerTable {
 public:
  PeerTable() = default;
  explicit PeerTable(std::vector<Peer> peers, std::vector<Prefix> routers = {});

  /// The longest match, if any. The operator's own are no peers: the routers, and an address that a `local`
  /// names more closely.
  const Peer* find(const Address& address) const;
  bool guards(const Address& sender, const Address& receiver) const;
  bool is_router(const Address& address) const;
  std::span<const Prefix> routers() const { return routers_; }
  std::span<const Peer> entries() const { return peers_; }

 private:
  bool is_own(const Address& address, const Peer& match) const;

  std::vector<Prefix> routers_;
  std::vector<Prefix> locals_;
  std::vector<Peer> peers_;          ///< By falling length, then by address.
  std::vector<size_t> length_ends_;  ///< Where each run of one length ends.
};

struct Policy {
  Profile profile = Profile::rfc7606;
  Mode mode = Mode::monitor;  ///< Of peers without their own. If it is monitor, no peer is acted on.
  std::optional<Mode> as_if;  ///< The mode of a dry run. `mode` is then monitor.
  bool respond_with_rst = false;
  bool reset_without_rewrite = false;  ///< What `scrub` does where no rewrite of the same length exists.
  uint32_t events_per_second = 0;      ///< For each peer and rule. Zero: no limit.
  uint32_t event_burst = 0;
  PeerTable peers;
  PeerTable former;                              ///< See former_peers.hpp.
  std::shared_ptr<const Signatures> signatures;  ///< Null if there are none.
  std::shared_ptr<const RuleChoices> choices;    ///< Likewise. A peer's own include these.
  PortSet ports;

  /// `peer` is null for a sender that is none.
  const RuleChoices* choices_for(const Peer* peer) const {
    return peer != nullptr && peer->rules.choices ? peer->rules.choices.get() : choices.get();
  }

  Mode mode_for(const Peer* peer) const {
    return peer != nullptr && mode != Mode::monitor ? peer->mode.value_or(mode) : mode;
  }
  /// What a dry run supposes of this sender. Without any peer, it supposes the same of all but the routers.
  Mode supposed_mode(const Address& sender, const Address& receiver) const {
    if (!as_if || peers.is_router(sender)) return Mode::monitor;
    if (peers.entries().empty()) return *as_if;
    return peers.guards(sender, receiver) ? peers.find(sender)->mode.value_or(*as_if) : Mode::monitor;
  }
  /// Whether a connection between these addresses may be acted on, in either direction.
  bool guards_either(const Address& one, const Address& other) const {
    return mode != Mode::monitor && (peers.guards(one, other) || peers.guards(other, one));
  }
};

/// Whether a frame waits for its verdict. Any other is sent on first. `guards` has guards_either().
template <class Guards>
bool awaits_verdict(bool is_inline, FrameKind kind, const Segment& segment, const Guards& guards) {
  return is_inline && shows_ports(kind, segment) &&
         guards.guards_either(segment.source.address, segment.destination.address);
}

/// The sizes of one worker's tables, which are fixed at start.
struct Limits {
  uint32_t flows = 16384;
  uint32_t stream_pages = 16384;
  uint32_t message_buffers = 4096;
  uint32_t extended_message_buffers = 128;
  uint32_t journal_blocks = 32768;
  uint32_t affected_routes = 1 << 20;
  uint32_t incidents = 4096;
  uint32_t idle_seconds = 3600;

  bool operator==(const Limits&) const = default;
};

}  // namespace bgpsieve
