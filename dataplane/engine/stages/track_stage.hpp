// Records what an accepted segment says of its connection. Its payload is left to later stages.
#pragma once

#include "dataplane/engine/flows/flow.hpp"

namespace bgpsieve {

/// Where no ACK is seen, a hole gets as long as a few retransmissions take.
inline constexpr Nanos kRetransmissionTime = 5 * kSecond;

struct SegmentNews {
  uint64_t acked;       ///< How many octets it acknowledged that were not before.
  bool tells_receiver;  ///< Its ACK or window is new.
  bool seemed_over;     ///< Before it came, an RST or FIN had ended its stream.

  bool operator==(const SegmentNews&) const = default;
};

inline void note_data(Half& half, const Segment& segment, Nanos now) {
  half.answered_at = now;
  if (half.unanswered_since == 0) {
    half.unanswered_since = now;
  } else if (now - half.unanswered_since > kRetransmissionTime && !half.stream.relayed() &&
             half.stream.offset_of(segment.seq) >= half.stream.highest()) {
    half.acknowledged = false;  // A sender that goes on for so long is being answered by another way.
  }
}

SegmentNews track(TcpState& tcp, const Frame& frame, const Segment& segment, unsigned side,
                  const SegmentChecks& checks, Nanos now);

/// Tools that wrap messages in packets leave the SYN flag set on whatever they wrap. Never ask this on the
/// wire, where a receiver may take the SYN's payload (RFC 7413), and a sender could so skip its OPEN.
inline bool is_made_up_syn(const Segment& segment) {
  const Bytes payload = segment.payload;
  return segment.has(tcp_flag::syn) && !payload.empty() &&
         (payload.size() < kHeaderSize || type_of(payload) != type::open);
}

/// Starts to frame each stream that has been anchored. Returns whether both have. On the wire, a SYN may be a
/// stray, and shows a message boundary only once it is answered.
bool start_framers(BgpState& bgp, const TcpState& tcp, bool sees_wire, Nanos now);

}  // namespace bgpsieve
