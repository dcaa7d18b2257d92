#include "dataplane/tcp/connection.hpp"

namespace bgpsieve {
namespace {

constexpr uint64_t kUnscaledWindow = 65535;
constexpr Nanos kLongestRoundTrip = 700 * kMillisecond;
/// A frame that the network duplicates follows its original within this time.
constexpr Nanos kDuplicationTime = 20 * kMillisecond;

Handshake handshake_of(const Segment& segment) {
  const TcpOptions& options = segment.options;
  return {true,
          options.sack_permitted,
          options.window_scale,
          options.max_segment_size,
          static_cast<uint16_t>(segment.size()),
          segment.seq};
}

/// What the inspector has taken from the sender, but not given to the receiver.
uint64_t held_of(const Stream& stream) { return stream.next() - std::min(stream.sent(), stream.next()); }

}  // namespace

void Half::note_question(Nanos now) {
  if (now - std::exchange(asked_at, now) > kLongestRoundTrip) open_questions = 0;
  if (open_questions != UINT16_MAX) ++open_questions;
}

bool Half::take_answer(Nanos now) {
  if (open_questions == 0 || now - asked_at > kLongestRoundTrip) return false;
  --open_questions;
  return true;
}

bool Connection::is_replaced_by(const Frame& frame, const Segment& segment, unsigned side,
                                bool strict) const {
  const Half& from = halves_[side];
  const Half& to = halves_[side ^ 1];
  if (!segment.has(tcp_flag::syn)) {
    // With one direction only, the answer to a SYN is never seen: what follows it must do.
    return from.new_handshake && !from.acknowledged && segment.seq == from.new_handshake->seq + 1 &&
           !(strict && from.stream.offset_of(segment.seq) - from.stream.acked() <=
                           from.stream.highest() - from.stream.acked());
  }
  if (closed()) return true;
  // Programs that write test captures put each message in a SYN of its own, whatever its number.
  if (!strict && !to.sender.seen() && segment.size() != 0 && from.handshake.payload_size != 0 &&
      from.stream.highest() - from.stream.start() == from.handshake.payload_size)
    return true;
  if (strict && !from.sender.uses(frame.port) && to.sender.uses(frame.port) && from.sender.seen())
    return false;
  return segment.has(tcp_flag::ack) && to.new_handshake && segment.ack == to.new_handshake->seq + 1;
}

Connection Connection::successor() const {
  Connection next;
  for (unsigned side = 0; side < 2 && !closed(); ++side) {
    if (!halves_[side].new_handshake) continue;
    next.halves_[side].handshake = *halves_[side].new_handshake;
    next.halves_[side].stream.anchor(next.halves_[side].handshake.seq + 1, true);
  }
  return next;
}

void Connection::hear(const Frame& frame, const Segment& segment, unsigned side, const SegmentChecks& checks,
                      Nanos now) {
  Half& from = halves_[side];
  Half& to = halves_[side ^ 1];
  // On a new port, only a segment in its place shows that the frame comes from the sender's side of the link.
  // A guarded peer's side is where a forger is anyway.
  if (!checks.guarded && !from.sender.uses(frame.port) && from.stream.anchored() &&
      !in_window(segment.seq, segment.size(), side, checks))
    return;
  const Nanos was_heard_at = std::exchange(from.heard_at, now);
  to.unanswered_since = 0;
  if (!checks.strict || !checks.causal ||
      (segment.flags & (tcp_flag::syn | tcp_flag::rst | tcp_flag::ack)) != tcp_flag::ack)
    return;
  from.claimed_end =
      segment.seq + static_cast<uint32_t>(segment.size()) + (segment.has(tcp_flag::fin) ? 1 : 0);
  // A sender that is back from a silence, and has gone on meanwhile, has most likely used another way.
  const bool is_in_step = from.stream.offset_of(segment.seq) <= from.stream.end();
  if (from.claimed_end == segment.seq && (is_in_step || now - from.answered_at < kSecond))
    from.answered_at = now;
  if (is_in_step) from.bypassed_at = kNever;
  const bool is_duplicate_ack = segment.size() == 0 && segment.window == to.window_field &&
                                to.stream.offset_of(segment.ack) == to.stream.acked() &&
                                to.stream.acked() == to.stream.sent() &&
                                from.stream.offset_of(segment.seq) >= from.stream.next();
  const bool is_unasked = is_duplicate_ack && !to.take_answer(now) && now - was_heard_at > kDuplicationTime;
  // While the sender's path is in doubt, nobody can tell which questions have arrived.
  if (is_duplicate_ack && (is_unasked || to.sender.has_changed()))
    to.bypassed_at = std::min(to.bypassed_at, now);
  to.unseen_ack = is_plausible_ack(segment.ack, side) ? std::nullopt : std::optional(segment.ack);
}

/// A forger sits on one side of the link, and so can speak for only one of the ends.
std::optional<uint32_t> Connection::agreed_position(unsigned side, bool guarded) const {
  const Half& from = halves_[side];
  if (!from.unseen_ack) return std::nullopt;
  const Stream& stream = from.stream;
  const uint64_t ack = stream.offset_of(*from.unseen_ack);
  const bool is_sent = from.claimed_end - *from.unseen_ack <= Stream::kMaxSpan;
  // A forger may have had the last word for a guarded peer, but not for its receiver.
  const uint64_t crossed = std::max(stream.highest(), guarded ? from.crossed_end : 0);
  // An old acknowledgement beside an old segment proves nothing, unless it is too old to be merely late.
  const bool agreed =
      ack > stream.sent()
          ? is_sent || ack <= crossed
          : is_sent && (!stream.confirmed() || (!stream.from_syn() && stream.next() == stream.start()) ||
                        ack + Stream::kMaxSpan < stream.acked());
  return agreed ? from.unseen_ack : std::nullopt;
}

bool Connection::has_jumped(const Segment& segment, unsigned side) const {
  const Stream& stream = halves_[side].stream;
  if (stream.acked() <= stream.next() || segment.size() == 0 || segment.has(tcp_flag::syn | tcp_flag::rst))
    return false;
  const uint64_t offset = stream.offset_of(segment.seq);
  return offset > stream.next() + Stream::kMaxSpan && offset <= stream.acked() + Stream::kMaxSpan &&
         stream.acked() <= offset + Stream::kMaxSpan;
}

void Connection::tighten() {
  for (unsigned side = 0; side < 2; ++side) {
    Half& half = halves_[side];
    const Sender& receiver = halves_[side ^ 1].sender;
    half.stream.forget_excess_ack();
    half.claimed_end = static_cast<uint32_t>(half.stream.highest());
    // Without the handshake, what the sender's segments look like may have been learned from a forger's.
    if (!half.stream.from_syn() && half.stream.acked() < half.stream.next()) half.stream.mark_doubted();
    // An end that has sent nothing but acknowledgements stands where the other end says.
    if (half.stream.anchored() || !half.sender.seen() || !halves_[side ^ 1].stream.confirmed()) continue;
    half.stream.anchor(receiver.usual().ack, false);
    take_last_ack(side);
  }
}

/// For a stream that has just been anchored where its receiver last said that it stands.
void Connection::take_last_ack(unsigned side) {
  Half& half = halves_[side];
  half.stream.note_acked(half.stream.next());
  half.widest_field = half.window_field = halves_[side ^ 1].sender.usual().window;
  half.acknowledged = true;
}

Doubt Connection::place_syn(const Segment& segment, unsigned side) {
  Half& from = halves_[side];
  const Half& to = halves_[side ^ 1];
  const bool answer = segment.has(tcp_flag::ack);
  if (!from.stream.anchored() ||
      (!from.handshake.seen && from.stream.start() == from.stream.offset_of(segment.seq + 1))) {
    // Up to a SYN's own payload lies between the two numbers (RFC 7413).
    const bool fits = !to.handshake.seen || !answer ||
                      segment.ack - to.handshake.seq - 1 <= to.stream.highest() - to.stream.start();
    const bool joined = to.stream.anchored() && !to.stream.from_syn();
    if (fits && (answer || !joined)) return Doubt::none;
  }
  const bool repeat = from.handshake.seen && from.handshake.seq == segment.seq;
  if (repeat && (answer || from.stream.highest() - from.stream.start() <= segment.size())) return Doubt::none;
  if (!answer) from.new_handshake = handshake_of(segment);
  return Doubt::stray_syn;
}

/// RFC 5961 3.2 takes only the receiver's next number, which is one of these once all in flight has arrived.
bool Connection::is_next_rst(const Segment& segment, unsigned side) const {
  const Stream& stream = halves_[side].stream;
  const Stream& reverse = halves_[side ^ 1].stream;
  if (!stream.anchored())
    return reverse.anchored() && segment.has(tcp_flag::ack) &&
           reverse.offset_of(segment.ack) == reverse.next();
  const uint64_t offset = stream.offset_of(segment.seq);
  return offset == stream.next() || offset == stream.sent() ||
         (offset == stream.acked() && offset > stream.sent());
}

std::optional<uint64_t> Connection::window_end(unsigned side) const {
  const Half& from = halves_[side];
  if (!from.acknowledged) return std::nullopt;
  const std::optional<unsigned> scale =
      from.window_source == WindowSource::syn || from.window_field == 0 ? 0 : window_scale(side);
  if (!scale) return std::nullopt;
  return from.stream.acked() + (uint64_t{from.window_field} << *scale);
}

bool Connection::in_window(uint32_t seq, size_t size, unsigned side, const SegmentChecks& checks) const {
  const Half& from = halves_[side];
  const Stream& stream = from.stream;
  const uint64_t offset = stream.offset_of(seq);
  const bool exact = checks.strict && checks.causal && from.acknowledged;
  if (offset <= stream.next()) {
    const uint64_t oldest =
        exact && size == 0 ? std::min(stream.acked(), stream.next()) - 1 : stream.next() - Stream::kMaxSpan;
    return offset + size >= oldest;
  }
  if (offset + size > stream.next() + Stream::kMaxSpan) return false;
  if (offset <= stream.highest()) return true;
  const std::optional<uint64_t> end = window_end(side);
  if (exact && stream.relayed()) {
    return offset <=
           end.value_or(stream.acked() + held_of(stream) + (uint64_t{from.window_field} << from.least_scale));
  }
  // A window that the stream has already passed was renewed by an ACK that did not come this way.
  return !end || offset <= *end || stream.highest() >= *end + (checks.sees_wire() ? 1 : 0);
}

bool Connection::is_plausible_ack(uint32_t ack, unsigned side) const {
  const Stream& stream = halves_[side ^ 1].stream;
  const uint64_t offset = stream.offset_of(ack);
  if (!stream.anchored() || offset >= stream.acked()) return !stream.anchored() || offset <= stream.sent();
  const uint64_t window = window_end(side ^ 1).value_or(stream.acked()) - stream.acked();
  return offset + std::max(kUnscaledWindow, window) >= stream.acked();
}

Doubt Connection::place(const Segment& segment, unsigned side, const SegmentChecks& checks) {
  if (segment.has(tcp_flag::rst)) return is_next_rst(segment, side) ? Doubt::none : Doubt::stray_rst;
  if (segment.has(tcp_flag::syn)) return place_syn(segment, side);
  const Half& from = halves_[side];
  const Stream& stream = from.stream;
  if (stream.anchored() && !in_window(segment.seq, segment.size(), side, checks))
    return Doubt::outside_window;
  // Where the receiver's direction goes another way, nothing can be said of what the sender acknowledges.
  const auto has_bad_ack = [&] { return from.acknowledged && !is_plausible_ack(segment.ack, side); };
  if (!checks.strict)
    return checks.sees_wire() && (segment.size() != 0 || segment.has(tcp_flag::fin)) && has_bad_ack()
               ? Doubt::bad_ack
               : Doubt::none;
  if (!segment.has(tcp_flag::ack)) return Doubt::bad_ack;
  if (!checks.causal) return Doubt::none;
  // The receiver answers a copy of what it has acknowledged, but takes nothing from it, not even a timestamp.
  if (stream.confirmed() && segment.size() != 0 &&
      stream.offset_of(segment.seq) + segment.size() < std::min(stream.acked(), stream.next()))
    return Doubt::duplicate;
  return checks.guarded && has_bad_ack() ? Doubt::bad_ack : Doubt::none;
}

void Connection::accept_ack(const Segment& segment, unsigned side, const SegmentChecks& checks) {
  Half& to = halves_[side ^ 1];
  Stream& stream = to.stream;
  if (!stream.anchored() && segment.has(tcp_flag::syn)) stream.anchor(segment.ack, true);
  if (!stream.anchored()) return;
  uint64_t ack = stream.offset_of(segment.ack);
  if (checks.strict && ack > stream.sent()) {
    if (ack > stream.sent() + Stream::kMaxSpan) return;
    ack = stream.sent();
  }
  if (ack < stream.acked() || (segment.has(tcp_flag::syn) && to.acknowledged)) return;
  stream.note_acked(ack);
  if (stream.fin() != 0 && ack > stream.fin() + 1 && ack <= stream.highest()) stream.forget_fin();
  to.acknowledged = true;
  to.window_field = segment.window;
  to.window_source = segment.has(tcp_flag::syn) ? WindowSource::syn : WindowSource::segment;
  const unsigned scale = segment.has(tcp_flag::syn) ? window_scale(side ^ 1).value_or(0) : 0;
  to.widest_field = std::max(to.widest_field, static_cast<uint16_t>(segment.window >> scale));
  infer_scale(to);
}

void Connection::accept(const Frame& frame, const Segment& segment, unsigned side,
                        const SegmentChecks& checks) {
  if (segment.has(tcp_flag::rst)) {
    note_reset(true);
    return;
  }
  Half& from = halves_[side];
  Stream& stream = from.stream;
  const bool syn = segment.has(tcp_flag::syn);
  if (syn) from.handshake = handshake_of(segment);
  // In a capture, an empty segment may be a probe, one short of the stream's position.
  if (!stream.anchored() && (syn || segment.size() != 0 || segment.has(tcp_flag::fin) || checks.strict)) {
    stream.anchor(payload_seq(segment), syn);
    const Sender& receiver = halves_[side ^ 1].sender;
    if (checks.is_inline && !syn && receiver.seen() && receiver.usual().ack == segment.seq)
      take_last_ack(side);
  }
  const uint64_t offset = stream.offset_of(payload_seq(segment));
  from.sender.learn(frame, segment, stream.anchored() ? static_cast<int64_t>(offset - stream.next()) : 0,
                    checks);
  if (syn)
    from.sender.set_window(static_cast<uint16_t>(segment.window >> window_scale(side ^ 1).value_or(0)));
  if (segment.has(tcp_flag::ack)) accept_ack(segment, side, checks);

  const uint64_t end = offset + segment.size();
  // An RST that no key could verify must not end the delivery of what is owed.
  if (checks.strict && segment.size() != 0 && end > stream.acked()) note_reset(false);
  if (segment.size() != 0 && offset <= stream.next() && end > stream.next()) {
    note_reset(false);

    if (end > stream.fin()) stream.forget_fin();  // Data past a FIN shows that the FIN was not the sender's.
  }
  if (segment.has(tcp_flag::fin) && end >= stream.highest()) {
    stream.note_fin(end);
    // A bare FIN far ahead may be a forger's, who could otherwise make all before it seem released.
    if (!stream.relayed() && (segment.size() != 0 || end == stream.highest())) stream.note_sent(end + 1);
  }
}

}  // namespace bgpsieve
