#pragma once

#include "dataplane/engine/flows/flow_record.hpp"
#include "dataplane/engine/policy/policy.hpp"
#include "dataplane/engine/reports/report.hpp"
#include "dataplane/guard/ledger.hpp"
#include "dataplane/guard/progress_watchdog.hpp"
#include "dataplane/guard/teardown.hpp"
#include "dataplane/guard/trial.hpp"
#include "dataplane/session/framer.hpp"
#include "dataplane/tcp/symptoms.hpp"

namespace bgpsieve {

/// The same for both directions: the lesser end is side 0.
struct FlowKey {
  std::array<Endpoint, 2> ends;
  /// Anyone can send a tunnel past a tap, so where there are inline links, what it holds stays apart from
  /// them.
  bool mirrored = false;

  /// The side that sent the segment.
  static unsigned side_of(const Segment& segment) {
    const Endpoint& from = segment.source;
    const Endpoint& to = segment.destination;
    if (from.address.high() != to.address.high()) return to.address.high() < from.address.high() ? 1 : 0;
    if (from.address.low() != to.address.low()) return to.address.low() < from.address.low() ? 1 : 0;
    return to.port < from.port ? 1 : 0;
  }
  static FlowKey of(const Segment& segment, bool is_mirrored) {
    FlowKey key{{segment.source, segment.destination}, is_mirrored};
    if (side_of(segment) != 0) std::swap(key.ends[0], key.ends[1]);
    return key;
  }
  bool is_of(const Segment& segment, unsigned side, bool is_mirrored) const {
    return ends[side] == segment.source && ends[side ^ 1] == segment.destination && mirrored == is_mirrored;
  }
};

/// Who gives way in a full table, first to last.
enum class Rank : uint8_t {
  tentative,
  tentative_peer,
  one_way,  ///< Messages keep coming, but nobody answers: a tap on one fibre, or a forger.
  established,
  established_peer
};

// A flow is made of parts, so that a stage can be given those that it may change.

/// The FlowTable's.
struct FlowEntry {
  FlowKey key;
  Rank rank = Rank::tentative;
  uint32_t next_in_bucket = 0;
  uint32_t older = 0;
  uint32_t newer = 0;
  uint32_t serial = 0;  ///< Zero for a free slot.
};

/// Its standing under the policy, and what has been told of it.
struct FlowStatus {
  bool configured = false;  ///< One end is among the operator's peers.
  bool inline_port = false;
  uint32_t generation = 0;        ///< Of the policy that the fields below, and the session, were set from.
  std::array<bool, 2> guarded{};  ///< The inspector may act on what this side sends.
  std::array<Mode, 2> modes{};    ///< For what this side sends, wherever that is seen.
  bool was_guarded = false;       ///< At any time. Otherwise the relays need not even be read.
  /// The guard holds all that it should, and only a new policy or a doubted segment can change that.
  bool is_steady = false;
  bool dormant = false;  ///< It is from the journal, and neither end has been heard since.
  bool framers_started = false;
  bool has_messages = false;
  bool up = false;
  bool down = false;
  bool has_failed = false;        ///< It has been reported as an attempt that came to nothing.
  bool would_have_ended = false;  ///< In a dry run.
  std::array<bool, 2> silent{};   ///< It is down because these sides are not heard.
  bool ended = false;             ///< By the inspector, which has said so.
  bool watched = true;            ///< One of its ports carries BGP, under the policy.
  bool up_is_untold = false;      ///< The limit on events has left out that it came up.
  bool unguarded = false;         ///< It should be guarded, and is not.
  uint8_t advances = 0;           ///< Segments with new octets, counted only as far as a rank needs.
  Restraint told_restraint = Restraint::none;
  std::array<bool, 2> doubted{};      ///< A forgery would be taken like this side's own segments.
  std::array<Restraint, 2> lapses{};  ///< Why the guard let go of each side, until it takes hold again.
  Nanos last_seen = 0;
  Nanos since = 0;

  void note_advance() { advances = static_cast<uint8_t>(std::min(advances + 1, UINT8_MAX)); }
};

struct TcpState {
  Connection connection;

  Stream& stream(unsigned side) { return connection.half(side).stream; }
  const Stream& stream(unsigned side) const { return connection.half(side).stream; }
};

struct GuardState {
  std::array<Relay, 2> relays;
  std::array<ProgressWatchdog, 2> watchdogs;
  FlowRecord record;
  std::array<uint64_t, 2> noted_owed_ends{};  ///< As a bypass knows them.
  Teardown teardown;
  std::array<Ledger, 2> ledgers;
  std::array<Trial, 2> trials;
  /// After a standstill or a restart of its stream, the guard takes hold only once the receiver has
  /// acknowledged this.
  std::array<uint64_t, 2> holds_again_from{};

  bool relayed() const { return !relays[0].idle() || !relays[1].idle(); }
};

struct BgpState {
  std::array<Framer, 2> framers;
  Session session;
};

/// All that a worker knows of one TCP connection.
struct alignas(kCacheLine) Flow : FlowEntry, FlowStatus, TcpState, GuardState, BgpState {
  Signer signer;
  Symptoms symptoms;
  std::array<Quarantine, 2> quarantines;
  Nanos superseded_at = 0;  ///< When the same two speakers opened another session.

  bool strict() const { return guarded[0] || guarded[1] || (was_guarded && relayed()); }

  Priority priority() const {
    if (rank == Rank::established_peer || (was_guarded && relayed())) return Priority::peer;
    return rank == Rank::tentative ? Priority::tentative : Priority::established;
  }
};

}  // namespace bgpsieve
