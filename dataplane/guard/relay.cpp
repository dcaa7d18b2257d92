#include "dataplane/guard/relay.hpp"

#include <utility>

#include "dataplane/bgp/message_layout.hpp"

namespace bgpsieve {
namespace {

/// The store no longer has what was acknowledged, so it cannot vouch for that.
bool store_vouches(const Stream& stream, uint64_t offset, Bytes payload) {
  return offset >= stream.acked() && !stream.store.conflicts(offset, payload);
}

}  // namespace

void Relay::take_hold(const Direction& way) {
  state_ = after(state_, RelayMove::take_hold);
  way.stream().retain(Stream::Retention::for_relay, way.tools.stream.pages);
  way.stream().forget_fin();  // It has passed already, and may have been a forger's.
  custody_.take_hold(way.stream());
}

void Relay::let_go(const Direction& way) {
  Stream& stream = way.stream();
  const uint64_t end = stream.highest() + (stream.fin() == stream.highest() ? 1 : 0);
  custody_.release(stream.next());
  unpark(way);
  state_ = after(state_, RelayMove::let_go);
  if (end > stream.sent()) send_by_every_way(way, stream.sent(), end);
  stream.note_sent(end);
  stream.retain(Stream::Retention::for_comparison, way.tools.stream.pages);
  owes(way) ? set_timers(way, true) : leave(RelayMove::settle, way);
}

void Relay::forget(const Direction& way) { leave(RelayMove::forget, way); }

void Relay::leave(RelayMove move, const Direction& way) {
  invariant(move == RelayMove::forget || !owes(way), "a relay settles only once it owes nothing");
  if (has_parked()) way.tools.wire.unpark(parked_, false);
  if (holding()) way.stream().retain(Stream::Retention::for_comparison, way.tools.stream.pages);
  const RelayState state = after(state_, move);
  *this = {};
  state_ = state;
}

Injector Relay::injector(const Direction& way) const {
  Injector injector(way.tools, way.side);
  if (way.reverse.is_cut()) injector.acknowledging_at_most(way.reverse.custody_.cut());
  return injector.with_fresh_timestamp();
}

bool Relay::rejects(const Direction& way, uint64_t offset, Bytes payload) {
  Stream& stream = way.stream();
  const auto differs = [&](uint64_t from, uint64_t to) {
    return stream.store.conflicts_between(from, to, offset, payload);
  };
  if (offset >= stream.highest()) return false;
  // Rewritten octets differ by design, and are sent from the store whatever the segment holds.
  const bool in_judged = differs(std::max(stream.acked(), custody_.rewritten_end()), stream.next());
  if (!in_judged && !differs(stream.next(), stream.highest())) return false;
  way.tools.stream.counters.add("conflicting_segments");
  if (in_judged && offset <= stream.acked() && !is_disputed()) ++disputes_;
  if (in_judged || offset > stream.next()) return true;
  // A forger can aim ahead of the stream far more easily than at its next octet.
  stream.forget_behind_hole(way.tools.stream.pages);
  return false;
}

void Relay::heed_end_of_stream(const Direction& way, const Segment& segment) {
  Stream& stream = way.stream();
  const uint64_t offset = stream.offset_of(segment.seq);
  const uint64_t end = offset + segment.size();
  const bool is_fin = segment.has(tcp_flag::fin);
  const bool lies_past_window =
      stream.highest() > way.tools.connection.window_end(way.side).value_or(PageStore::kNone);
  if (offset > stream.next() || end < stream.next() || end >= stream.highest() ||
      !(is_fin || (segment.size() == 0 && lies_past_window)))
    return;
  stream.forget_behind_hole(way.tools.stream.pages);
  if (is_fin) stream.note_fin(end);
}

void Relay::release(const Direction& way, uint64_t offset) {
  if (is_cut()) return;
  const Stream& stream = way.stream();
  // Every rewrite starts with the same marker, so a message can still be held when only that has gone.
  if (stream.finished() || offset + kMarkerSize < custody_.released()) offset = stream.end();
  if (offset <= custody_.released()) return;
  custody_.release(offset);
  wait_ = Wait::nothing;
  release_at_ = kNever;
}

void Relay::note_held(const Direction& way, size_t message_size) {
  held_size_ = static_cast<uint16_t>(message_size);
  if (is_cut() || custody_.released() >= way.stream().next() || !way.window().is_too_narrow_for(message_size))
    return;
  way.tools.stream.counters.add("released_unjudged");
  release(way, way.stream().next());
}

void Relay::release_held(const Direction& way) {
  if (is_cut() || custody_.released() >= way.stream().next()) return;
  way.tools.stream.counters.add("released_unjudged");
  release(way, way.stream().next());
  flush(way);
}

void Relay::note_passed(const Direction& way, uint64_t end) {
  if (has_parked()) pump(way);
  custody_.note_passed(way.stream(), end);
}

void Relay::rewrite(Stream& stream, uint64_t offset, Bytes octets) {
  custody_.note_rewritten(offset + octets.size());
  stream.store.overwrite(offset, octets);
}

void Relay::cut(uint64_t offset) {
  state_ = after(state_, RelayMove::cut);
  custody_.cut_at(offset);
  proxy_ack_at_ = release_at_ = kNever;
}

bool Relay::append(const Direction& way, Bytes octets) {
  PageStore& store = way.stream().store;
  if (!store.add(way.tools.stream.pages, Priority::peer, custody_.released(), octets)) return false;
  store.overwrite(custody_.released(), octets);
  custody_.append(octets.size());
  pump(way);
  set_timers(way, true);
  return true;
}

void Relay::append_fin(const Direction& way) {
  const Stream& stream = way.stream();
  if (own_fin_ != 0) return;
  own_fin_ = stream.finished() && custody_.released() > stream.fin() ? stream.fin() : custody_.released();
  if (own_fin_ == custody_.released()) custody_.append(1);
  flush(way);
}

bool Relay::park(const Direction& way, Span span) {
  const Stream& stream = way.stream();
  if (stream.sent() < span.start) pump(way, span.start);  // What was held of the segment before.
  if (stream.sent() != span.start) return false;
  parked_ = way.tools.wire.park();
  if (!has_parked()) return false;
  parked_end_ = span.end;
  flush_at_ = way.now() + kParkingTime;
  return true;
}

void Relay::unpark(const Direction& way) {
  if (!has_parked()) return;
  Stream& stream = way.stream();
  const bool goes_on = !is_ending(way) && parked_end_ <= custody_.released() &&
                       custody_.rewritten_end() <= stream.sent() &&
                       way.tools.exit.lets_out(way.side, {stream.sent(), parked_end_ - stream.sent()});
  way.tools.wire.unpark(std::exchange(parked_, {}), goes_on);
  if (goes_on) custody_.note_sent(stream, parked_end_);
  flush_at_ = kNever;
}

void Relay::flush(const Direction& way) {
  if (!holding()) return;
  pump(way);
  set_timers(way, false);
}

bool Relay::pump(const Direction& way, uint64_t limit) {
  Stream& stream = way.stream();
  unpark(way);
  const uint64_t end = limit == fin_at(way) ? custody_.released() : std::min(custody_.released(), limit);
  if (end <= stream.sent()) return false;
  custody_.note_sent(stream, injector(way).send_range(stream.sent(), end, fin_at(way)));
  return true;
}

void Relay::resend(const Direction& way, const Segment& segment, Span span, Injector again) {
  Stream& stream = way.stream();
  const uint64_t from = std::max(span.start, stream.acked());
  const uint64_t to = std::min(span.end, stream.sent());
  if (from >= to) return again.send_probe();
  // What passed while the relay did not hold is not in the store. The first copy wins, so a rewrite stays.
  const uint64_t own_end =
      std::min({to, span.start + segment.payload.size(), is_cut() ? custody_.cut() : to});
  const Bytes own = from < own_end ? segment.payload.subspan(from - span.start, own_end - from) : Bytes{};
  if (!own.empty() && from >= custody_.rewritten_end() && !custody_.has_tested(stream, from))
    return again.send_octets(static_cast<uint32_t>(from), own);
  if (!stream.store.add(way.tools.stream.pages, Priority::peer, from, own)) {
    for (uint64_t at = from; at < own_end; at += stream.store.run_at(at).size()) {
      const uint64_t stored = std::min(stream.store.next_present(at), own_end);
      again.send_octets(static_cast<uint32_t>(at), own.subspan(at - from, stored - at));
      at = stored;
    }
  }
  again.send_range(from, to, fin_at(way));
}

void Relay::acknowledge(const Direction& way, std::optional<SackBlock> sack) {
  if (way.reverse.is_cut() || way.half().window_source == WindowSource::guess) return;
  const uint64_t ack = std::max(custody_.proxy_acked(), way.stream().acked());
  // The receiver has been given nothing to answer, so it cannot have shown a new way to the sender.
  Injector::for_each_way(way.tools, way.side ^ 1, Injector::Keys::in_use,
                         [&](Injector& injector) { injector.send_proxy_ack(ack, sack); });
}

/// A sender that asks again has lost the last acknowledgement. The next may need headers that only the
/// receiver's answer shows, and on a wire the repeat would have drawn one.
void Relay::answer_repeat(const Direction& way, uint64_t offset) {
  if (offset >= custody_.proxy_acked() || way.stream().acked() >= custody_.proxy_acked()) return;
  acknowledge(way);
  if (offset >= way.stream().sent()) injector(way).send_loud_probe();
}

void Relay::answer_sender(const Direction& way, const Segment& segment, uint64_t offset, uint64_t was_next) {
  if (segment.size() == 0) {
    if (offset < custody_.proxy_acked() && way.stream().acked() < custody_.proxy_acked()) acknowledge(way);
    return;
  }
  if (offset <= was_next) return answer_repeat(way, offset);
  // The receiver cannot report a hole that it does not see, and each loss would cost the sender a timeout.
  const Handshake& own = way.half().handshake;
  const Handshake& other = way.other_half().handshake;
  if ((own.seen && !own.sack_permitted) || (other.seen && !other.sack_permitted)) return acknowledge(way);
  if (last_sack_.end != static_cast<uint32_t>(offset)) last_sack_.start = static_cast<uint32_t>(offset);
  last_sack_.end = static_cast<uint32_t>(offset + segment.size());
  acknowledge(way, last_sack_);
}

/// An urgent pointer would take an octet out of the stream that the receiver reads.
bool Relay::is_faithful(const Stream& stream, const Segment& segment, uint64_t offset) const {
  return !segment.reassembled && !segment.has(tcp_flag::urg) &&
         (offset >= custody_.rewritten_end() || segment.payload.empty() ||
          store_vouches(stream, offset, segment.payload));
}

Relay::Fate Relay::fate_of(const Direction& way, const Segment& segment, Span span, bool carries_news) const {
  const Stream& stream = way.stream();
  const uint64_t released = custody_.released();
  const Fate otherwise = span.start < stream.sent() && span.start != span.end ? Fate::resend : Fate::keep;
  if (is_ending(way) || !is_faithful(stream, segment, span.start)) return otherwise;
  if (span.start <= stream.sent() && span.end <= std::max(released, span.start)) return Fate::forward;
  // The receiver may have got those octets by another way, and would then ignore an earlier number.
  if (span.start == span.end && span.start > stream.end() && carries_news) return Fate::forward;
  const bool is_full = segment.size() >= std::max(kDefaultSegmentSize, way.half().sender.segment_size());
  const bool ends_in_held_message =
      span.start < released && released < span.end && span.end == stream.highest();
  if (otherwise == Fate::keep && is_full && ends_in_held_message && stream.fin() == 0 && !carries_news)
    return Fate::park;
  return otherwise;
}

bool Relay::is_window_probe(const Direction& way, const Segment& segment) const {
  const Stream& stream = way.stream();
  if (custody_.released() >= stream.next() || is_ending(way)) return false;
  const uint64_t offset = stream.offset_of(segment.seq);
  // It either repeats an old sequence number, or carries an octet past the window (RFC 9293 3.8.6.1).
  return segment.size() == 0 ? offset < custody_.proxy_acked() && offset >= stream.acked()
                             : segment.size() == 1 && offset >= way.window().edge();
}

Drop Relay::pass(const Direction& way, const Segment& segment, uint64_t was_next, bool carries_news) {
  Stream& stream = way.stream();
  const uint64_t offset = stream.offset_of(segment.seq);
  const Span span{offset, offset + segment.size() + (segment.has(tcp_flag::fin) ? 1 : 0)};
  unpark(way);
  Fate fate = fate_of(way, segment, span, carries_news);
  if (fate == Fate::park && !park(way, span)) fate = Fate::keep;
  if (fate == Fate::forward && span.end != span.start) custody_.note_sent(stream, span.end);
  if (fate == Fate::resend) resend(way, segment, span, injector(way));
  // What the segment acknowledges does not wait with its octets.
  if (fate != Fate::park && !pump(way) && fate != Fate::forward && carries_news)
    injector(way).send_ack(stream.sent());

  if (!is_ending(way)) answer_sender(way, segment, offset, was_next);
  set_timers(way, false);
  if (stream.next() > was_next && proxy_ack_at_ != kNever) proxy_ack_at_ = way.now() + kProxyAckDelay;
  if (fate == Fate::forward || fate == Fate::park) return std::nullopt;
  return is_ending(way) ? CounterId("session_ended") : CounterId("relayed");
}

/// Only a rewrite is the relay's to defend. Any other octet in the store may be a forger's by now.
Drop Relay::pass_while_settling(const Direction& way, const Segment& segment, const Headers& headers) {
  const uint64_t offset = way.stream().offset_of(segment.seq);
  const size_t size = std::min<uint64_t>(
      segment.size(), custody_.rewritten_end() - std::min(offset, custody_.rewritten_end()));
  if (size == 0 || store_vouches(way.stream(), offset, segment.payload.first(size))) return std::nullopt;
  Injector injector(way.tools, way.side, headers);
  resend(way, segment, {offset, offset + size}, injector);
  injector.send_octets(segment.seq + static_cast<uint32_t>(size), segment.payload.subspan(size));
  return CounterId("relayed");
}

Drop Relay::pass_repeat(const Direction& way, const Segment& segment, const Headers& headers) {
  const Stream& stream = way.stream();
  const uint64_t offset = stream.offset_of(segment.seq);
  const Span span{offset, offset + segment.size()};
  if (offset <= custody_.proxy_acked()) retry_soon(way.now());
  if (!holding()) return pass_while_settling(way, segment, headers);
  answer_repeat(way, offset);
  const bool is_past_rewrites = offset >= custody_.rewritten_end() && offset < stream.acked();
  if (span.end <= stream.sent() && (store_vouches(stream, offset, segment.payload) ||
                                    (is_past_rewrites && !stream.store.conflicts(offset, segment.payload))))
    return std::nullopt;
  if (offset < stream.sent()) resend(way, segment, span, {way.tools, way.side, headers});
  return CounterId("relayed");
}

void Relay::on_ack(const Direction& way, uint64_t progress) {
  Stream& stream = way.stream();
  unanswered_ = 0;
  if (const unsigned field = way.half().window_field; field > 2U * steady_field_ || field < steady_field_) {
    steady_field_ = way.half().window_field;
    steady_from_ = stream.acked();
  }
  if (!holding() && !owes(way)) return leave(RelayMove::settle, way);
  if (progress != 0)
    stream.store.drop_before(way.tools.stream.pages, std::min(stream.acked(), stream.next()));
  if (progress != 0 && recovered_ != 0) continue_recovery(way, progress);
  // The sender ignores an ACK below the proxy ACK, and with it the window that it offers.
  if (holding() && !has_parked() && !pump(way) && !is_cut() && stream.acked() == custody_.released() &&
      stream.acked() < custody_.proxy_acked() && way.window().offered_after(custody_.proxy_acked()) != 0)
    acknowledge(way);
  set_timers(way, progress != 0);
}

}  // namespace bgpsieve
