// What keeps one direction's octets from their receiver, as far as the packets show. It says why a session
// fell.
#pragma once

#include "dataplane/tcp/connection.hpp"

namespace bgpsieve {

struct Symptom {
  enum class Sign : uint8_t {
    none,
    window_closed,
    large_unacknowledged,  ///< `count` times, a segment of `size` octets, while the receiver answered.
    large_missing,         ///< `size` octets have not come, while the sender's small segments do.
    bad_signature,         ///< `count` segments in a row.
    unacknowledged,        ///< `count` times, a segment of `size` octets, with no sign of the reason.
    silence,               ///< The sender is not heard.
    mutual_silence,
    // Of a connection that never carried a message. `count` is that of the SYNs.
    syn_unanswered,
    signed_syn_unanswered,
    syn_with_other_key,
    syn_without_key,  ///< Though one is configured, or the other end's SYN has one.
    syn_reset,
    no_open,
  };

  Sign sign = Sign::none;
  uint8_t side = 0;  ///< Of the sender.
  uint32_t count = 0;
  uint32_t size = 0;
  Nanos duration = 0;
};

class Symptoms {
 public:
  /// Whether note() has anything to learn from the segment.
  static bool is_telling(const Connection& connection, const Segment& segment, unsigned side) {
    const Stream& stream = connection.half(side).stream;
    return (stream.anchored() && segment.seq != static_cast<uint32_t>(stream.next())) ||
           segment.window == 0 || segment.has(tcp_flag::syn) || connection.half(side ^ 1).window_field == 0;
  }
  /// Before the connection hears of the segment.
  void note(const Connection& connection, const Segment& segment, unsigned side, Doubt of_headers, Nanos now);

  /// Of what `side` sends on a connection that has carried messages.
  Symptom of_stream(const Connection& connection, unsigned side, Nanos now) const;
  /// Of a connection that has carried none. No sign if its start was not seen.
  Symptom of_attempt(const Connection& connection, const Signer& signer, Nanos now) const;

 private:
  struct Way {
    uint64_t repeated_at = 0;     ///< `acked`, for which segments are being sent again.
    uint64_t missing_at = 0;      ///< `next`, past which the sender claims to be.
    uint64_t timed_out_with = 0;  ///< `highest`, at `timed_out_at`.
    uint32_t repeats = 0;
    uint32_t repeated_size = 0;
    uint32_t missing_size = 0;
    uint32_t bad_signatures = 0;
    uint32_t syns = 0;
    Signing syn_signing = Signing::none;
    bool opens = false;  ///< Its SYN was no answer.
    Nanos repeating_since = 0;
    Nanos timed_out_at = 0;  ///< When it last sent anything again after a pause.
    Nanos missing_since = 0;
    Nanos closed_since = kNever;
    Nanos badly_signed_since = 0;
    Nanos badly_signed_at = 0;
    Nanos first_syn_at = 0;
  };

  void note_place(const Half& half, const Segment& segment, Way& way, Nanos now);

  std::array<Way, 2> ways_;
};

}  // namespace bgpsieve
