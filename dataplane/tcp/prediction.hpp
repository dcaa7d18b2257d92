// Header prediction, as in a TCP stack: nearly every segment is the next of its stream, looks like the one
// before, and acknowledges what was sent. Each test here is at least as strict as the one that it stands for,
// and a segment that fails any goes the long way.
#pragma once

#include "dataplane/tcp/connection.hpp"

namespace bgpsieve {

[[gnu::always_inline]] bool Sender::expects_on_link(const Segment& segment, const Sender& other,
                                                    bool guarded) const {
  const std::optional<Timestamps>& stamps = segment.options.timestamps;
  if (has_changed_ || !usual_.envelope.describes(segment) ||
      stamps.has_value() != usual_.timestamps.has_value() ||
      (!is_ttl_proved_ && least_ttl_ < least_ttl_for(segment.ttl))) [[unlikely]]
    return false;
  if (!stamps) return true;
  const std::optional<Timestamps>& theirs = other.usual_.timestamps;
  return !is_older(stamps->value, usual_.timestamps->value) &&
         !(guarded && theirs && theirs->echo != 0 && is_older(stamps->value, theirs->echo));
}

[[gnu::always_inline]] bool Sender::has_right_checksums(const Frame& frame, const Segment& segment,
                                                        const SegmentChecks& checks) const {
  const Bytes ip = segment.ip_header;
  const bool tests_ipv4 = checks.strict && ip[0] >> 4 == 4;
  if (checks.strict && be16(&ip[tests_ipv4 ? 2 : 4]) == 0) [[unlikely]]
    return false;
  if (frame.checksums_verified || (!checks.strict && checksums_ == Checksums::unreliable)) return true;
  if (checksums_ != Checksums::reliable ||
      (tests_ipv4 && !(ip.size() == kIpv4HeaderSize && is_balanced(sum_words(ip.first(kIpv4HeaderSize))))))
      [[unlikely]]
    return false;
  const Bytes tcp = segment.tcp;
  const uint64_t pseudo = pseudo_header_sum(segment.source.address, segment.destination.address, tcp.size());
  return is_balanced(pseudo +
                     (tcp.size() == kTcpHeaderSize ? sum_words(tcp.first(kTcpHeaderSize)) : checks.sum(tcp)));
}

[[gnu::always_inline]] bool Sender::expects(const Frame& frame, const Segment& segment, unsigned side,
                                            const Sender& other, const SegmentChecks& checks) {
  if (usual_.port != frame.port || !uses(frame.port) || segment.options.signing != usual_.signing ||
      labelled_ || least_ttl_ == 0 || is_low(segment.ttl) ||
      (checks.is_inline && !expects_on_link(segment, other, checks.guarded)) ||
      !has_right_checksums(frame, segment, checks)) [[unlikely]]
    return false;
  if (usual_.signing == Signing::none) [[likely]]
    return true;
  return !checks.signer->can_verify(usual_.signing) || (key_proven_ && checks.signer->verify(segment, side));
}

[[gnu::always_inline]] void Sender::learn_expected(const Segment& segment) {
  usual_.ack = segment.ack;
  usual_.window = segment.window;
  usual_.timestamps = segment.options.timestamps;
  segment_size_ =
      std::max(segment_size_, static_cast<uint16_t>(std::min(segment.payload.size(), kLargestJumboSegment)));
}

[[gnu::always_inline]] bool Connection::expects(const Frame& frame, const Segment& segment, unsigned side,
                                                const SegmentChecks& checks) {
  Half& from = pinned(halves_[side]);
  const Half& to = pinned(halves_[side ^ 1]);
  const Stream& stream = from.stream;
  const uint64_t ack = to.stream.acked() + (segment.ack - static_cast<uint32_t>(to.stream.acked()));
  constexpr uint8_t kTelling = tcp_flag::syn | tcp_flag::rst | tcp_flag::fin | tcp_flag::ack;
  if ((segment.flags & kTelling) != tcp_flag::ack || segment.snapped != 0 || segment.reassembled ||
      segment.labelled || segment.window == 0) [[unlikely]]
    return false;
  // A stream that has moved from its start is anchored, and one that has been acknowledged is too.
  if (segment.seq != static_cast<uint32_t>(stream.next()) || stream.next() == stream.start() ||
      stream.has_hole() || stream.fin() != 0 || !from.acknowledged || from.has_quarantine || from.was_reset)
      [[unlikely]]
    return false;
  if (ack > to.stream.sent() || ack + Stream::kMaxSpan < to.stream.next() || to.stream.fin() != 0 ||
      !to.acknowledged || to.has_quarantine || to.window_field == 0) [[unlikely]]
    return false;
  if (checks.strict) {
    const bool is_duplicate_ack =
        segment.payload.empty() && ack == to.stream.acked() && segment.window == to.window_field;
    if (!checks.causal || is_duplicate_ack || from.unseen_ack || to.unseen_ack ||
        from.open_doubt != Doubt::none || checks.guarded != stream.relayed()) [[unlikely]]
      return false;
  }
  return from.sender.expects(frame, segment, side, to.sender, checks);
}

[[gnu::always_inline]] void Connection::accept_expected(const Segment& segment, unsigned side,
                                                        const SegmentChecks& checks, Nanos now) {
  Half& from = pinned(halves_[side]);
  Half& to = pinned(halves_[side ^ 1]);
  from.heard_at = now;
  to.unanswered_since = 0;
  to.stream.note_acked_up_to_sent(segment.ack);
  to.window_field = segment.window;
  to.window_source = WindowSource::segment;
  to.widest_field = std::max(to.widest_field, segment.window);
  if (checks.is_inline) from.sender.learn_expected(segment);
  if (!checks.strict) return;
  infer_scale(to);
  from.claimed_end = segment.seq + static_cast<uint32_t>(segment.payload.size());
  from.answered_at = now;
  from.bypassed_at = kNever;
}

}  // namespace bgpsieve
