#include "dataplane/tcp/sender.hpp"

namespace bgpsieve {
namespace {

bool is_stale(const std::optional<Timestamps>& stamps, const std::optional<Timestamps>& recent) {
  return stamps && recent && is_older(stamps->value, recent->value);
}

/// The echo shows the receiver's clock, also where the sender's segments have gone another way.
std::optional<Timestamps> echoed(const std::optional<Timestamps>& theirs) {
  return theirs && theirs->echo != 0 ? std::optional(Timestamps{theirs->echo}) : std::nullopt;
}

/// A segment behind a hole must not move the receiver's clock, or PAWS would refuse what fills the hole. Its
/// echo goes with its acknowledgement all the same: by an old one, the other end would take a round trip for
/// seconds, and each of its timeouts for spurious (RFC 7323 4.1, RFC 3522 3.2).
void advance_timestamps(std::optional<Timestamps>& recent, const std::optional<Timestamps>& stamps,
                        int64_t lead) {
  if (!stamps || (!recent && lead > 0)) return;
  if (lead <= 0 && !is_stale(stamps, recent)) recent.emplace().value = stamps->value;
  recent->echo = stamps->echo;
}

}  // namespace

Headers Headers::of(const Frame& frame, const Segment& segment) {
  return {
      segment.ack,          segment.window, frame.port, segment.options.timestamps, segment.options.signing,
      Envelope::of(segment)};
}

bool Sender::checksums_pass(const Frame& frame, const Segment& segment, const SegmentChecks& checks) {
  if (segment.snapped != 0) return !checks.strict;
  // Only offloads in a capture leave the IP length at zero.
  if (checks.strict && be16(&segment.ip_header[segment.source.address.is_v4() ? 2 : 4]) == 0) return false;
  if (frame.checksums_verified && !segment.reassembled) return true;
  if (!checks.strict && checksums_ == Checksums::unreliable) return true;
  const uint64_t pseudo =
      pseudo_header_sum(segment.source.address, segment.destination.address, segment.tcp.size());
  if (fold(pseudo + checks.sum(segment.tcp)) == 0xffff) {
    if (!segment.payload.empty()) checksums_ = Checksums::reliable;
    return !checks.strict || !segment.source.address.is_v4() || fold(sum_words(segment.ip_header)) == 0xffff;
  }
  if (checks.strict) return false;
  // Offloads leave the pseudo-header's sum, or nothing, or whatever the first of the merged segments had.
  const auto field = load<uint16_t>(&segment.tcp[16]);
  if (field == 0 || field == fold(pseudo) || segment.tcp.size() > kLargestJumboSegment) return true;
  if (checksums_ == Checksums::reliable) return false;
  if (!segment.payload.empty()) checksums_ = Checksums::unreliable;
  return true;
}

Doubt Sender::screen(const Frame& frame, const Segment& segment, unsigned side, const Sender& other,
                     const SegmentChecks& checks) {
  if (!checksums_pass(frame, segment, checks)) return Doubt::bad_checksum;
  const bool from_far_side = seen_ && !uses(frame.port) && other.uses(frame.port);
  if (checks.sees_wire() && from_far_side) return Doubt::far_side;
  const bool options_captured = segment.snapped == 0 || !segment.payload.empty();
  if (seen_ && options_captured && segment.options.signing != usual_.signing) return Doubt::bad_signature;
  if (segment.options.signing != Signing::none && segment.snapped == 0 &&
      checks.signer->can_verify(segment.options.signing)) {
    // Until a key has verified something, a failure more likely means a wrong key than a forgery.
    const bool verified = checks.signer->verify(segment, side);
    if (!verified && (key_proven_ || other.key_proven_)) return Doubt::bad_signature;
    key_proven_ = verified;
  }
  // Before the path: a segment that is doubted for its path alone must have nothing else against it.
  if (checks.sees_wire() && !segment.has(tcp_flag::rst | tcp_flag::syn) &&
      (is_stale(segment.options.timestamps, usual_.timestamps) ||
       (checks.guarded && is_stale(segment.options.timestamps, echoed(other.usual_.timestamps)))))
    return Doubt::old_timestamp;
  if (is_low(segment.ttl)) return from_far_side ? Doubt::far_side : Doubt::low_ttl;
  const bool is_off_path =
      checks.sees_wire() && !usual_.envelope.empty() && !usual_.envelope.same_path(segment.link_header);
  return is_off_path ? Doubt::wrong_path : Doubt::none;
}

/// A sender that finds its path too narrow sends again what was lost, in smaller segments (RFC 1191 6.4).
void Sender::learn_size(const Segment& segment, int64_t lead) {
  if (segment.reassembled || segment.payload.empty()) return;
  const auto size = static_cast<uint16_t>(std::min(segment.payload.size(), kLargestJumboSegment));
  segment_size_ = lead < 0 ? size : std::max(segment_size_, size);
}

void Sender::learn(const Frame& frame, const Segment& segment, int64_t lead, const SegmentChecks& checks) {
  if (!seen_) {
    usual_.signing = segment.options.signing;
    joined_ = !segment.has(tcp_flag::syn);
  }
  // Daemons set the TTL after the handshake, so on a new connection only data shows it.
  if (least_ttl_ == 0 && (!segment.payload.empty() || (joined_ && checks.is_inline)))
    least_ttl_ = least_ttl_for(segment.ttl);
  seen_ = true;
  usual_.port = frame.port;
  ports_ |= uint64_t{1} << frame.port % 64;
  labelled_ = segment.labelled;
  if (!checks.is_inline) return;
  has_changed_ = false;
  if (!is_ttl_proved_ && !segment.payload.empty())
    least_ttl_ = std::max(least_ttl_, least_ttl_for(segment.ttl));
  if (!usual_.envelope.describes(segment)) [[unlikely]] {
    usual_.envelope = Envelope::of(segment);
    highest_ttl_ = std::max(highest_ttl_, segment.ttl);
  }
  usual_.ack = segment.ack;
  usual_.window = segment.window;
  // A SYN only offers the option. Data shows whether it is in use (RFC 7323 3.2).
  if (!segment.options.timestamps && !segment.payload.empty()) usual_.timestamps.reset();
  advance_timestamps(usual_.timestamps, segment.options.timestamps, lead);
  learn_size(segment, lead);
}

void Sender::note_change(const Frame& frame, const Segment& segment, int64_t lead, bool is_ack_plausible) {
  is_changed_ack_plausible_ = is_ack_plausible;
  std::optional<Timestamps> recent = latest().timestamps;
  changed_ = Headers::of(frame, segment);
  advance_timestamps(recent, changed_.timestamps, lead);
  if (changed_.timestamps) changed_.timestamps = recent;
  has_changed_ = !changed_.envelope.empty();
  // A switch may take a frame from a MAC that has gone for an intruder's.
  if (has_changed_) usual_.envelope.take_source_mac(changed_.envelope);
  learn_size(segment, lead);
}

void Sender::note_source(const Segment& segment) {
  for (Headers* headers : {&usual_, &changed_}) headers->envelope.take_source_mac(Envelope::of(segment));
}

void Sender::note_possible_path(const Frame& frame, const Segment& segment) {
  const Envelope envelope = Envelope::of(segment);
  if (envelope.empty() || latest().envelope.same_path(segment.link_header)) return;
  changed_ = latest();
  changed_.envelope = envelope;
  changed_.port = frame.port;
  has_changed_ = true;
  is_changed_ack_plausible_ = false;
}

void Sender::restore(const Headers& headers, uint8_t least_ttl, bool key_proven, uint16_t segment_size) {
  if (headers.envelope.empty()) return;
  seen_ = true;
  usual_ = headers;
  ports_ = uint64_t{1} << headers.port % 64;
  least_ttl_ = least_ttl;
  highest_ttl_ = headers.envelope.ttl;
  key_proven_ = key_proven;
  segment_size_ = std::min<uint16_t>(segment_size, kLargestJumboSegment);
}

void Sender::adopt(const Headers& headers, Doubt doubt) {
  const bool is_newer = has_changed_ && is_changed_ack_plausible_ && doubt != Doubt::old_timestamp &&
                        changed_.envelope.ttl == headers.envelope.ttl &&
                        changed_.envelope.same_path(headers.envelope.link_header());
  const Envelope recent = latest().envelope;
  usual_ = is_newer ? changed_ : headers;
  if (Doubts{doubt}.authentic() && doubt != Doubt::none) usual_.envelope.take_source_mac(recent);
  has_changed_ = false;
  least_ttl_ = std::min(least_ttl_, least_ttl_for(headers.envelope.ttl));
  if (doubt == Doubt::far_side) forget_ports();
  ports_ |= uint64_t{1} << headers.port % 64;
  if (doubt == Doubt::bad_signature) forget_key();
  if (doubt == Doubt::bad_checksum) checksums_ = Checksums::unreliable;
}

}  // namespace bgpsieve
