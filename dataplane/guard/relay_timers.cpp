// What a relay does by the clock: acknowledging and releasing what it holds, and sending again what it owes.
#include "dataplane/guard/relay.hpp"

namespace bgpsieve {
namespace {

constexpr Nanos kFirstRetransmit = 60 * kMillisecond;
constexpr uint8_t kMaxBackoff = 4;
constexpr uint8_t kMaxUnanswered = 30;
/// The RST may have been forged, so each later sign of life is worth a try.
constexpr uint8_t kUnansweredAfterRst = 1;
constexpr size_t kSegmentsPerRetransmit = 4;
constexpr Nanos kLongestAnswerTime = 500 * kMillisecond;
/// A receiver that is busy cannot be told from one whose window has shrunk for good, and which would starve.
/// So a message waits for half the hold time, or without one for this long.
constexpr Nanos kLongestWait = 120 * kSecond;
/// Unless the receiver shows that it reads, and yet its window stays too small.
constexpr Nanos kWaitForReadingReceiver = 1500 * kMillisecond;
/// No TCP stays below this while it reads.
constexpr uint64_t kNarrowestWindow = 1024;
/// Until then a window may still move because of what the receiver has just been given.
constexpr Nanos kWindowSettlingTime = kSecond;

}  // namespace

void Relay::set_timers(const Direction& way, bool progress) {
  const Stream& stream = way.stream();
  const Nanos now = way.now();
  const uint64_t released = custody_.released();
  // The sender takes the answer to a retry for a long round trip, and will be slow to repair the next loss.
  if (progress && tries_ != 0 && now - way.half().asked_at < kFirstRetransmit / 2)
    repairs_until_ = now + kLongestAnswerTime;
  // While the relay holds, the sender asks again for a rewrite as for any other octets.
  const bool responsible = state_ == RelayState::holding
                               ? stream.acked() < std::min(custody_.proxy_acked(), released) ||
                                     (stream.sent() < released && !has_parked()) ||
                                     (now < repairs_until_ && stream.acked() < stream.sent())
                               : owes(way);
  if (progress) backoff_ = disputes_ = tries_ = 0;
  const bool seems_over = way.tools.connection.was_reset() && !is_cut();
  if (!responsible || unanswered_ >= (seems_over ? kUnansweredAfterRst : kMaxUnanswered)) {
    retransmit_at_ = kNever;
  } else if (progress || retransmit_at_ == kNever) {
    retransmit_at_ = now + (kFirstRetransmit << backoff_);
  }

  if (state_ != RelayState::holding || released >= stream.next()) {
    proxy_ack_at_ = release_at_ = kNever;
    wait_ = Wait::nothing;
    return;
  }
  const bool may_acknowledge =
      stream.acked() == released && (!way.tools.is_stopping || holds_owed()) &&
      std::min(stream.next(), way.window().edge()) > std::max(custody_.proxy_acked(), released);
  proxy_ack_at_ = may_acknowledge ? std::min(proxy_ack_at_, now + kProxyAckDelay) : kNever;
  // In a bulk transfer, the acknowledgement that is still to come decides what the message waits for.
  if (wait_ != Wait::nothing || stream.acked() == released || !has_parked()) set_release_timer(way);
}

Relay::Wait Relay::what_holds_up(const Direction& way) const {
  const Stream& stream = way.stream();
  const Window window = way.window();
  if (way.half().window_source == WindowSource::guess) return Wait::nothing;
  if (way.misses_octets()) return Wait::retransmission;
  const uint64_t room = window.offered_after(stream.next());
  if (room < window.usable_room() && window.is_tight_for(held_size_) && window.edge() > custody_.released())
    return Wait::tight_window;
  if (stream.acked() != custody_.released()) return Wait::nothing;
  if (!window.is_known_exactly() && window.is_half_open())
    return window.field_after(stream.next()) == 0 ? Wait::tight_window : Wait::sender;
  // Less is no use, even if the rest of the message would fit: a sender with more to say waits for its timer.
  return room >= std::max<uint64_t>(window.usable_room(), 1) ? Wait::sender : Wait::window;
}

/// The window of a receiver that has stopped reading falls with each octet. This one has neither reached a
/// new low nor doubled for several times its size.
bool Relay::has_shrunk(const Direction& way) const {
  const uint64_t acked = way.stream().acked();
  const uint64_t room = way.window().room_after(acked);
  return room >= kNarrowestWindow && acked - steady_from_ >= 4 * room;
}

/// A receiver tells only of a window that has doubled, and its buffer may hold half of what it once offered.
bool Relay::must_ask_for_window(const Direction& way) const {
  return wait_ == Wait::window && (4U * way.half().window_field > way.half().widest_field || has_shrunk(way));
}

void Relay::set_release_timer(const Direction& way) {
  const Nanos now = way.now();
  const Wait wait = what_holds_up(way);
  if (std::exchange(wait_, wait) != wait) {
    const Nanos longest = hold_seconds_ != 0 ? hold_seconds_ * kSecond / 2 : kLongestWait;
    const Nanos for_window = has_shrunk(way) ? kWaitForReadingReceiver : longest;
    waiting_since_ = now;
    release_at_ = wait == Wait::nothing          ? kNever
                  : wait == Wait::sender         ? now + kMaxHold
                  : wait == Wait::window         ? now + for_window
                  : wait == Wait::retransmission ? now + longest
                                                 : now + kProxyAckDelay;
  }
  if (wait != Wait::window) return;
  const Window window = way.window();
  if (now - waiting_since_ < kWindowSettlingTime) {
    waiting_edge_ = window.edge();
  } else if (window.edge() >= waiting_edge_ + window.usable_room() / 2) {
    waiting_edge_ = window.edge();
    release_at_ = now + kWaitForReadingReceiver;
  }
}

/// Octets that may be a forger's must not be lent the sender's headers.
uint64_t Relay::resendable_end(const Direction& way) const {
  const Stream& stream = way.stream();
  return holding() && custody_.has_tested(stream, stream.acked())
             ? stream.sent()
             : std::min(stream.sent(), custody_.owed_end());
}

uint64_t Relay::send_by_every_way(const Direction& way, uint64_t from, uint64_t to) const {
  uint64_t end = from;
  Injector::for_each_way(way.tools, way.side, Injector::Keys::both, [&](Injector& injector) {
    if (way.reverse.is_cut()) injector.acknowledging_at_most(way.reverse.custody_.cut());
    end = injector.send_range(from, to, fin_at(way));
  });
  return end;
}

/// A second try is in small segments, since what was lost may have been too large for the path. The first is
/// not, since a router's policer counts frames.
bool Relay::send_again(const Direction& way, size_t segments) {
  const Stream& stream = way.stream();
  if (holding()) pump(way);
  const uint64_t end = resendable_end(way);
  if (stream.acked() >= end || (stream.store.run_at(stream.acked()).empty() && stream.acked() != fin_at(way)))
    return false;
  if (std::exchange(tries_, 1) != 0) way.half().sender.forget_segment_size();
  recovered_ = send_by_every_way(way, stream.acked(),
                                 std::min(end, stream.acked() + segments * injector(way).segment_size()));
  return true;
}

void Relay::retransmit(const Direction& way) {
  // Without acknowledgements, nothing would call for the rest.
  const bool is_heard = way.half().acknowledged && way.now() - way.other_half().heard_at < kLongestAnswerTime;
  if (!send_again(way, is_heard ? kSegmentsPerRetransmit : kLongestBurst) && !holding())
    send_by_every_way(way, way.stream().acked(), custody_.owed_end());
  backoff_ = std::min<uint8_t>(backoff_ + 1, kMaxBackoff);
  ++unanswered_;
  retransmit_at_ = kNever;
}

/// Slow start: twice as much as has been acknowledged (RFC 5681 3.1). It goes on past what is owed, since
/// each acknowledgement that it draws restarts the sender's own timer.
void Relay::continue_recovery(const Direction& way, uint64_t progress) {
  const Stream& stream = way.stream();
  const uint64_t from = std::max(recovered_, stream.acked());
  const uint64_t to = std::min(resendable_end(way), from + 2 * progress);
  recovered_ = from < to ? send_by_every_way(way, from, to) : 0;
}

void Relay::retry_soon(Nanos now) {
  if (idle() || unanswered_ == 0) return;
  backoff_ = unanswered_ = 0;
  retransmit_at_ = std::min(retransmit_at_, now + kFirstRetransmit);
}

/// Three duplicates spare it the wait for its retransmission timer (RFC 5681 3.2). The first ACK may be none,
/// if the window has moved.
void Relay::prompt_sender(const Direction& way) {
  for (int count = way.misses_octets() ? 4 : 1; count > 0; --count) acknowledge(way);
}

void Relay::acknowledge_held(const Direction& way) {
  const Window window = way.window();
  way.tools.stream.counters.add("proxy_ack");
  custody_.note_proxy_acked(way.stream(), std::min(way.stream().next(), window.edge()));
  acknowledge(way);
  if (window.offered_after(way.stream().next()) >= window.usable_room() || !window.is_half_open()) return;
  injector(way).send_loud_probe();  // The receiver may have more room than it has said.
  way.tools.stream.counters.add("probes");
}

void Relay::on_timer(const Direction& way) {
  const Nanos now = way.now();
  if (now >= flush_at_) pump(way);
  set_timers(way, false);
  if (now >= release_at_) {
    // The next message must not wait as long for a window that may be gone for good.
    if (wait_ == Wait::window) way.half().widest_field = std::max<uint16_t>(way.half().window_field, 1);
    release_held(way);
  } else if (now >= proxy_ack_at_) {
    acknowledge_held(way);
  }
  if (now >= retransmit_at_) retransmit(way);
  // A sender that has gone on, and has long asked for nothing that is owed, has had it acknowledged.
  const bool has_gone_on =
      way.stream().offset_of(way.half().claimed_end) > custody_.owed_end() + Stream::kMaxSpan / 64;
  if (!holding() && unanswered_ >= kMaxUnanswered && has_gone_on) return forget(way);
  set_timers(way, false);
}

}  // namespace bgpsieve
