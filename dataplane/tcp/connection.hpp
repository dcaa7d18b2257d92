// A TCP connection as seen from the middle: which segments count, and where they belong.
#pragma once

#include "dataplane/tcp/quarantine.hpp"

namespace bgpsieve {

/// What a sender said in its SYN.
struct Handshake {
  bool seen = false;
  bool sack_permitted = false;
  std::optional<uint8_t> window_scale;
  uint16_t max_segment_size = 0;
  uint16_t payload_size = 0;
  uint32_t seq = 0;

  bool operator==(const Handshake&) const = default;
};

enum class WindowSource : uint8_t {
  segment,
  syn,    ///< Which is never scaled.
  guess,  ///< The stream has been restored or moved, and its receiver has not been heard since.
};

/// One direction: its stream, its sender, and the window that its receiver offers.
struct alignas(kCacheLine) Half {
  /// As far as a segment that is not doubted reads and writes: up to the end of the sender's usual headers.
  static constexpr size_t kHotSize = 256;
  /// As far as a segment of the other direction does, unless it is guarded.
  static constexpr size_t kAckedSize = 128;

  Stream stream;
  Nanos heard_at = 0;     ///< When its sender was last heard.
  Nanos answered_at = 0;  ///< The same, but a doubted segment counts only if it is a bare acknowledgement.
  Nanos unanswered_since = 0;  ///< When data came that the receiver has been silent ever since, or zero.
  uint16_t window_field = 0;
  uint16_t widest_field = 0;  ///< Of all the receiver's windows, in the units of one that is no SYN's.
  WindowSource window_source = WindowSource::segment;
  bool acknowledged = false;  ///< The receiver's acknowledgements come this way.
  uint8_t least_scale = 0;  ///< With no handshake seen: the scale that the sender's use of the window proves.
  bool has_quarantine = false;
  bool was_reset = false;  ///< The same in both halves.
  /// Against the sender's usual headers, which became so without the receiver's word. No relay trusts them.
  Doubt open_doubt = Doubt::none;
  uint32_t claimed_end = 0;            ///< Where the sender's last segment ended, wherever that was.
  std::optional<uint32_t> unseen_ack;  ///< An acknowledgement of octets that the inspector never passed.
  Sender sender;
  Handshake handshake;
  std::optional<Handshake> new_handshake;  ///< A SYN that starts a new connection if it is answered.
  uint16_t open_questions = 0;  ///< Of those at or shortly before `asked_at`. Each draws one answer at most.
  Nanos asked_at = 0;  ///< When the inspector last sent its receiver something that it has had already.
  /// When its receiver first answered, at `acked`, something that had not come this way.
  Nanos bypassed_at = kNever;
  /// The end of the furthest octets that have left the inspector without reaching the stream.
  uint64_t crossed_end = 0;
  /// Octets before this came while a relay held the stream, and so have passed every test.
  uint64_t tested_end = 0;

  void note_question(Nanos now);
  /// Whether a duplicate acknowledgement from its receiver may be the answer to one.
  bool take_answer(Nanos now);
  bool operator==(const Half&) const = default;
};

class Connection {
 public:
  /// Sides are 0 and 1; half N is what side N sends.
  Half& half(unsigned side) { return halves_[side]; }
  const Half& half(unsigned side) const { return halves_[side]; }

  /// Whether the segment shows that the ports now carry another connection.
  bool is_replaced_by(const Frame& frame, const Segment& segment, unsigned side, bool strict) const;
  /// The connection that replaces this one, knowing what this one saw of its handshake.
  Connection successor() const;

  // A segment goes through these in order. A doubted one changes nothing that an accepted one relies on.
  Doubt screen(const Frame& frame, const Segment& segment, unsigned side, const SegmentChecks& checks) {
    Half& from = halves_[side];
    const Doubt doubt = from.sender.screen(frame, segment, side, halves_[side ^ 1].sender, checks);
    return doubt == Doubt::none && from.stream.relayed() && !segment.payload.empty() ? from.open_doubt
                                                                                     : doubt;
  }
  /// Notes that an authentic segment has come, and where it says that the two streams stand.
  void hear(const Frame& frame, const Segment& segment, unsigned side, const SegmentChecks& checks,
            Nanos now);
  Doubt place(const Segment& segment, unsigned side, const SegmentChecks& checks);
  /// Records all that an accepted segment says, but for its payload.
  void accept(const Frame& frame, const Segment& segment, unsigned side, const SegmentChecks& checks);
  /// Records its acknowledgement and window alone.
  void accept_ack(const Segment& segment, unsigned side, const SegmentChecks& checks);

  /// Whether a segment passes all of the above, and changes nothing but numbers and times. See
  /// prediction.hpp.
  inline bool expects(const Frame& frame, const Segment& segment, unsigned side, const SegmentChecks& checks);
  /// For such a segment, in place of hear(), place() and accept().
  inline void accept_expected(const Segment& segment, unsigned side, const SegmentChecks& checks, Nanos now);

  /// A position of this side's stream that the inspector did not expect, but on which both ends agree.
  std::optional<uint32_t> agreed_position(unsigned side, bool guarded) const;
  /// The same for a capture, where a segment far ahead has to do.
  bool has_jumped(const Segment& segment, unsigned side) const;
  /// Whether the segment goes on from a SYN's payload as if the SYN itself had taken no sequence number.
  bool forgets_syn(const Segment& segment, unsigned side) const {
    const Handshake& handshake = halves_[side].handshake;
    return handshake.payload_size != 0 && segment.size() > 1 && !segment.has(tcp_flag::syn) &&
           segment.seq == handshake.seq + handshake.payload_size &&
           halves_[side].stream.offset_of(segment.seq) + 1 == halves_[side].stream.next();
  }
  /// Whether octets from `seq` on lie where the side's receiver could take them.
  bool in_window(uint32_t seq, size_t size, unsigned side, const SegmentChecks& checks) const;
  /// Whether the side may send this acknowledgement: RFC 5961 5.2.
  bool is_plausible_ack(uint32_t ack, unsigned side) const;
  /// For a connection that was only watched, and is now to be checked strictly.
  void tighten();

  /// Of the window offered to this side, if the handshake was seen.
  std::optional<unsigned> window_scale(unsigned side) const {
    const Handshake& sender = halves_[side].handshake;
    const Handshake& receiver = halves_[side ^ 1].handshake;
    if (!sender.seen || !receiver.seen) return std::nullopt;
    return sender.window_scale ? receiver.window_scale.value_or(0) : 0;
  }
  /// The end of the window offered to this side, if its scale is known.
  std::optional<uint64_t> window_end(unsigned side) const;
  bool was_reset() const { return halves_[0].was_reset; }
  bool closed() const {
    return was_reset() || (halves_[0].stream.finished() && halves_[1].stream.finished());
  }

  bool operator==(const Connection&) const = default;

 private:
  void note_reset(bool is_reset) { halves_[0].was_reset = halves_[1].was_reset = is_reset; }
  void take_last_ack(unsigned side);
  Doubt place_syn(const Segment& segment, unsigned side);
  bool is_next_rst(const Segment& segment, unsigned side) const;
  /// No earlier window reached further than the latest, not even one that went another way.
  static void infer_scale(Half& half) {
    const Stream& stream = half.stream;
    while (stream.relayed() && half.window_field != 0 && half.least_scale < kMaxWindowScale &&
           stream.next() > stream.acked() + (uint64_t{half.window_field} << half.least_scale) + 1)
      ++half.least_scale;
  }

  std::array<Half, 2> halves_;
};

/// The sequence number of the first payload octet.
inline uint32_t payload_seq(const Segment& segment) {
  return segment.seq + (segment.has(tcp_flag::syn) ? 1 : 0);
}

}  // namespace bgpsieve
