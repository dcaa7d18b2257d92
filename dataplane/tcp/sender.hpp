// What one end's segments look like: to tell them from forged ones, and to build more like them.
#pragma once

#include "dataplane/tcp/doubt.hpp"
#include "dataplane/tcp/signer.hpp"

namespace bgpsieve {

/// Which tests a segment has to pass.
struct SegmentChecks {
  /// The inspector may act on the connection. Otherwise it may be looking at a capture, with lost packets and
  /// checksums left for a NIC to finish.
  bool strict = false;
  /// It may act on what this segment's sender sends, or still relays it.
  bool guarded = false;
  /// The connection crosses an inline link, so a reload may make it strict.
  bool is_inline = false;
  /// The two directions arrive in their true order. Two replayed files do not.
  bool causal = true;
  SumWords sum = sum_words;
  Signer* signer = nullptr;

  /// Segments come as their receiver gets them, so what it would refuse can be told, whatever the mode.
  bool sees_wire() const { return strict || (is_inline && causal); }
};

/// All of a segment's headers but its sequence number and flags. The inspector speaks only with headers that
/// it has seen together, so that it cannot lend a forgery what that lacked.
struct Headers {
  static Headers of(const Frame& frame, const Segment& segment);

  uint32_t ack = 0;
  uint16_t window = 0;
  uint16_t port = 0;  ///< Where the frame came in.
  std::optional<Timestamps> timestamps;
  Signing signing = Signing::none;
  Envelope envelope;

  bool operator==(const Headers&) const = default;
};

/// RFC 7323 5.3, with Linux's one tick of slack.
inline bool is_older(uint32_t stamp, uint32_t recent) { return static_cast<int32_t>(stamp - recent) < -1; }

class Sender {
 public:
  /// `other` is the other end.
  Doubt screen(const Frame& frame, const Segment& segment, unsigned side, const Sender& other,
               const SegmentChecks& checks);
  /// Whether a segment's headers pass screen(), and learn() would take only their numbers. See
  /// prediction.hpp.
  inline bool expects(const Frame& frame, const Segment& segment, unsigned side, const Sender& other,
                      const SegmentChecks& checks);
  inline void learn_expected(const Segment& segment);
  /// From a segment that has passed every test. `lead` is how far it starts past the stream's next octet.
  void learn(const Frame& frame, const Segment& segment, int64_t lead, const SegmentChecks& checks);
  /// From one that is in its place, but doubted for its path, TTL or acknowledgement.
  void note_change(const Frame& frame, const Segment& segment, int64_t lead, bool is_ack_plausible);
  /// From one that repeats old octets.
  void note_source(const Segment& segment);
  /// From one that no key verifies. Only its way is worth a try.
  void note_possible_path(const Frame& frame, const Segment& segment);
  /// The receiver has taken a segment with these headers, which were doubted.
  void adopt(const Headers& headers, Doubt doubt);
  /// As a predecessor knew it. Without an envelope, all is learned anew.
  void restore(const Headers& headers, uint8_t least_ttl, bool key_proven, uint16_t segment_size);
  /// The receiver has taken the least TTL. Until then that may be a forger's, and rises again.
  void prove_ttl() { is_ttl_proved_ = true; }
  void forget_key() { key_proven_ = false; }
  void forget_ports() { ports_ = 0; }
  /// The path may have become too narrow for the segments that the sender has used.
  void forget_segment_size() { segment_size_ = 0; }
  void set_window(uint16_t window) { usual_.window = window; }

  bool seen() const { return seen_; }
  /// Whether any of its segments has come in on this port.
  bool uses(uint16_t port) const { return (ports_ >> port % 64 & 1) != 0; }
  uint8_t least_ttl() const { return least_ttl_; }
  uint8_t highest_ttl() const { return highest_ttl_; }
  bool is_low(uint8_t ttl) const { return ttl < least_ttl_; }
  Signing signing() const { return usual_.signing; }
  /// A configured key has verified one of this sender's segments.
  bool key_proven() const { return key_proven_; }
  bool labelled() const { return labelled_; }
  /// Those of its last segment that passed every test. Only on an inline link is there more than the port.
  const Headers& usual() const { return usual_; }
  /// Those of its last segment that was in its place.
  const Headers& latest() const { return has_changed_ ? changed_ : usual_; }
  bool has_changed() const { return has_changed_; }
  bool has_implausible_ack() const { return has_changed_ && !is_changed_ack_plausible_; }
  /// The largest payload that it has sent since it last sent anything again.
  size_t segment_size() const { return segment_size_; }
  bool operator==(const Sender&) const = default;

 private:
  static constexpr size_t kLargestJumboSegment = 9216;
  enum class Checksums : uint8_t { untested, reliable, unreliable };

  static uint8_t least_ttl_for(uint8_t ttl) {
    // A session whose TTL is this high may be protected by GTSM (RFC 5082), under which any lower one is
    // refused.
    constexpr uint8_t kLowestGtsmTtl = 224;
    // On any other session a lower TTL matters only if the packet may expire on its way.
    constexpr uint8_t kTtlThatArrives = 8;
    return ttl >= kLowestGtsmTtl ? ttl : std::min(ttl, kTtlThatArrives);
  }
  inline bool expects_on_link(const Segment& segment, const Sender& other, bool guarded) const;
  inline bool has_right_checksums(const Frame& frame, const Segment& segment,
                                  const SegmentChecks& checks) const;
  bool checksums_pass(const Frame& frame, const Segment& segment, const SegmentChecks& checks);
  void learn_size(const Segment& segment, int64_t lead);

  bool seen_ = false;
  bool joined_ = false;  ///< Its first segment was no SYN.
  bool key_proven_ = false;
  bool labelled_ = false;
  bool has_changed_ = false;
  bool is_changed_ack_plausible_ = false;
  Checksums checksums_ = Checksums::untested;
  uint8_t least_ttl_ = 0;
  bool is_ttl_proved_ = false;
  uint8_t highest_ttl_ = 0;
  uint16_t segment_size_ = 0;
  uint64_t ports_ = 0;
  Headers usual_;
  Headers changed_;
};

}  // namespace bgpsieve
