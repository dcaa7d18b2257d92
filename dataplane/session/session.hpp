// A BGP session as its two OPENs define it, and the state machine as each speaker's messages show it.
#pragma once

#include "dataplane/base/time.hpp"
#include "dataplane/bgp/open.hpp"
#include "dataplane/session/interpreter.hpp"
#include "dataplane/session/message_buffer.hpp"

namespace bgpsieve {

/// What a speaker is to send next.
enum class Phase : uint8_t {
  unknown,  ///< The inspector joined late, or missed something.
  before_open,
  before_keepalive,
  established,
};

/// Messages of each type, OPEN first.
using MessageCounts = std::array<uint64_t, type::route_refresh>;

/// A speaker's part of the table of affected routes.
struct AffectedList {
  uint32_t count = 0;
  uint32_t ring = 0;
  uint32_t stream = 0;
  Needles needles;  ///< The end of each route, so that a message without any needs no closer look.
};

struct Speaker {
  /// As far as a clean message reads and writes.
  static constexpr size_t kHotSize = 448;

  AttributeCounts attributes{};  ///< Since they were last moved to the census.
  uint32_t updates_in_attributes = 0;
  Nanos last_heard = 0;
  MessageCounts messages{};
  Phase phase = Phase::unknown;
  bool silence_reported = false;
  bool notified = false;
  AffectedList affected;
  Interpreter interpreter;
  std::optional<Offer> offer;
  uint64_t findings = 0;
  RuleId last_rule;
  MessageBuffer open;  ///< Kept for evidence.
};

/// The part of a session's context that comes from outside its messages.
struct SessionSetup {
  Profile profile = Profile::rfc7606;
  std::array<Address, 2> addresses{};
  std::array<const PeerRules*, 2> peers{};
  std::array<const RuleChoices*, 2> choices{};
  std::array<bool, 2> shielded{};
  CodeSet watched_attributes{};
};

class Session {
 public:
  void configure(const SessionSetup& setup);
  void set_phase(unsigned side, Phase phase);
  /// The speaker's stream starts at its SYN, or has been renumbered to start behind what the SYN carried.
  void expect_open(unsigned side);
  /// The handshake was made up, so neither speaker owes an OPEN.
  void join_mid_stream();

  /// For an OPEN that a predecessor saw. The speaker's phase stays unknown.
  void restore_open(unsigned side, Bytes message, MessagePools& pools);

  /// Judges a whole message with a good header, and moves the state machine on.
  Assessment examine(unsigned side, Bytes message, MessagePools& pools, Priority priority);

  /// Whether the speaker has let the hold time pass, and that is yet to be reported.
  bool is_overdue(unsigned side, Nanos now) const {
    const uint16_t seconds = hold_time(side);
    return seconds != 0 && !speakers_[side].silence_reported &&
           now - speakers_[side].last_heard > seconds * kSecond;
  }
  /// Its fault, unless that rule is off.
  std::optional<Assessment> blame_silence(unsigned side);
  /// In seconds; zero if there is none or it is not known.
  uint16_t hold_time(unsigned side) const;

  Speaker& speaker(unsigned side) { return speakers_[side]; }
  const Speaker& speaker(unsigned side) const { return speakers_[side]; }
  void release(MessagePools& pools);

 private:
  Context context_of(unsigned side) const;
  void update_contexts();
  bool expects(unsigned side, uint8_t message_type) const;

  std::array<Speaker, 2> speakers_;
  SessionSetup setup_;
  bool is_handshake_made_up_ = false;
};

}  // namespace bgpsieve
