#include "dataplane/tcp/symptoms.hpp"

namespace bgpsieve {
namespace {

/// Every path carries a segment of this size (RFC 9293 3.7.1).
constexpr uint32_t kSmallSegment = 536;
constexpr uint32_t kTellingRepeats = 2;
/// A mirror that shows each frame twice does so within this time.
constexpr Nanos kMirrorEcho = 5 * kMillisecond;
/// The size of a NOTIFICATION without data.
constexpr uint64_t kLastWord = 21;
/// Longer than any reordering.
constexpr Nanos kTellingGap = kSecond;

}  // namespace

void Symptoms::note_place(const Half& half, const Segment& segment, Way& way, Nanos now) {
  const Stream& stream = half.stream;
  const uint64_t offset = stream.offset_of(segment.seq);
  const auto size = static_cast<uint32_t>(segment.size());
  if (offset > stream.next() && offset <= stream.next() + Stream::kMaxSpan) {
    const auto missing = static_cast<uint32_t>(offset - stream.next());
    if (std::exchange(way.missing_at, stream.next()) != stream.next()) {
      way.missing_since = now;
      way.missing_size = missing;
    }
    way.missing_size = std::min(way.missing_size, missing);
  }
  if (offset >= stream.next() || size == 0) return;
  if (now - half.heard_at > kMirrorEcho) {
    way.timed_out_at = now;
    way.timed_out_with = stream.highest();
  }
  if (!half.acknowledged || offset > stream.acked() || offset + size <= stream.acked()) return;
  if (std::exchange(way.repeated_at, stream.acked()) != stream.acked()) {
    way.repeats = 0;
    way.repeating_since = now;
  }
  ++way.repeats;
  way.repeated_size = size;
}

void Symptoms::note(const Connection& connection, const Segment& segment, unsigned side, Doubt of_headers,
                    Nanos now) {
  const Half& half = connection.half(side);
  Way& way = ways_[side];
  if (segment.has(tcp_flag::rst)) return;
  if (of_headers == Doubt::bad_signature) {
    if (half.heard_at >= std::exchange(way.badly_signed_at, now)) {
      way.bad_signatures = 0;
      way.badly_signed_since = now;
    }
    ++way.bad_signatures;
  }
  if (!Doubts{of_headers}.authentic()) return;
  if (segment.has(tcp_flag::syn)) {
    if (way.syns++ == 0) way.first_syn_at = now;
    way.syn_signing = segment.options.signing;
    way.opens = way.opens || !segment.has(tcp_flag::ack);
    return;
  }
  Nanos& closed_since = ways_[side ^ 1].closed_since;
  closed_since = segment.window == 0 ? std::min(closed_since, now) : kNever;
  if (half.stream.anchored()) note_place(half, segment, way, now);
}

Symptom Symptoms::of_stream(const Connection& connection, unsigned side, Nanos now) const {
  using Sign = Symptom::Sign;
  const Half& half = connection.half(side);
  const Half& reverse = connection.half(side ^ 1);
  const Stream& stream = half.stream;
  const Way& way = ways_[side];
  const auto found = [&](Sign sign, Nanos since, uint32_t count = 0, uint32_t size = 0) {
    return Symptom{sign, static_cast<uint8_t>(side), count, size, std::max<Nanos>(now - since, 0)};
  };
  // Were the sender's small segments lost too, the receiver would be sending its own again, and nothing new
  // but its last word.
  const auto do_small_ones_pass = [&, &theirs = ways_[side ^ 1]](Nanos since) {
    return reverse.heard_at > since &&
           (theirs.timed_out_at < since || reverse.stream.highest() > theirs.timed_out_with + kLastWord);
  };
  if (way.bad_signatures > kTellingRepeats && way.badly_signed_at > half.heard_at)
    return found(Sign::bad_signature, way.badly_signed_since, way.bad_signatures);
  if (way.closed_since != kNever && reverse.heard_at >= way.closed_since && half.heard_at > way.closed_since)
    return found(Sign::window_closed, way.closed_since);
  if (way.repeats >= kTellingRepeats && way.repeated_at == stream.acked()) {
    const bool is_for_size = way.repeated_size > kSmallSegment && do_small_ones_pass(way.repeating_since);
    return found(is_for_size ? Sign::large_unacknowledged : Sign::unacknowledged, way.repeating_since,
                 way.repeats + 1, way.repeated_size);
  }
  // An acknowledgement past the gap would show that only the mirror has lost those octets.
  if (way.missing_at == stream.next() && way.missing_size > kSmallSegment && half.acknowledged &&
      stream.acked() == stream.next() && !half.unseen_ack &&
      half.heard_at > way.missing_since + kTellingGap && do_small_ones_pass(way.missing_since))
    return found(Sign::large_missing, way.missing_since, 0, way.missing_size);
  return {};
}

Symptom Symptoms::of_attempt(const Connection& connection, const Signer& signer, Nanos now) const {
  using Sign = Symptom::Sign;
  const unsigned opener = ways_[0].opens ? 0 : 1;
  const Way& own = ways_[opener];
  const Way& other = ways_[opener ^ 1];
  const auto found = [&](Sign sign, unsigned side) {
    return Symptom{sign, static_cast<uint8_t>(side), ways_[side].syns, 0,
                   std::max<Nanos>(now - own.first_syn_at, 0)};
  };
  if (!own.opens) return {};
  if (connection.half(opener ^ 1).acknowledged)
    return other.syns != 0 ? found(Sign::no_open, opener) : Symptom{};
  if (connection.was_reset()) return found(other.syns == 0 ? Sign::syn_reset : Sign::no_open, opener);
  const unsigned last = other.syns != 0 ? opener ^ 1 : opener;
  const bool has_key = signer.can_verify(Signing::md5);
  if (other.syns != 0 && (own.syn_signing == Signing::md5) != (other.syn_signing == Signing::md5))
    return found(Sign::syn_without_key, own.syn_signing == Signing::md5 ? opener ^ 1 : opener);
  if (ways_[last].syn_signing == Signing::none)
    return found(has_key ? Sign::syn_without_key : Sign::syn_unanswered, last);
  if (ways_[last].syn_signing != Signing::md5) return found(Sign::syn_unanswered, last);
  return found(has_key && !connection.half(last).sender.key_proven() ? Sign::syn_with_other_key
                                                                     : Sign::signed_syn_unanswered,
               last);
}

}  // namespace bgpsieve
