#include "dataplane/guard/progress_watchdog.hpp"

namespace bgpsieve {
namespace {

/// More than a round trip and a delayed acknowledgement.
constexpr Nanos kFirstAttempt = 300 * kMillisecond;
/// A dozen attempts fit into the patience, so that not even heavy loss makes them all fail.
constexpr Nanos kAttemptInterval = 75 * kMillisecond;
constexpr uint8_t kEnoughAttempts = 12;
constexpr Nanos kOutageInterval = 400 * kMillisecond;
/// No sooner would Linux answer again.
constexpr Nanos kSenderProbe = 500 * kMillisecond;
constexpr Nanos kWindowProbe = kSecond;
constexpr Nanos kLongestSenderSilence = 1400 * kMillisecond;

Nanos later(Nanos time, Nanos by) { return time == kNever ? kNever : time + by; }

void probe(const GuardTools& tools, unsigned side, bool is_retry) {
  if (is_retry) {
    Injector::for_each_way(tools, side, Injector::Keys::both,
                           [](Injector& injector) { injector.send_loud_probe(); });
  } else {
    Injector(tools, side).with_fresh_timestamp().send_probe();
  }
  tools.stream.counters.add("probes");
}

}  // namespace

void ProgressWatchdog::note_data(const Direction& way, uint64_t offset, size_t size) {
  const Stream& stream = way.stream();
  const bool asks_again =
      offset <= stream.acked() && stream.acked() < offset + size && offset < stream.next();
  if (is_outage(way) && !asks_again) start(way.now() - kFirstAttempt);
  asked_again_at_ = asks_again ? stream.acked() : 0;
  // More than a probe goes into a closed window only if the sender has heard, by another way, that it is
  // open.
  if (way.half().window_field == 0 && offset + size > stream.next() + 1) note_question(way);
}

void ProgressWatchdog::note_question(const Direction& way) {
  if (asked_at_ == kNever || way.other_half().heard_at > asked_at_) asked_at_ = way.now();
}

bool ProgressWatchdog::take_answer(Nanos now) {
  return std::exchange(awaits_sender_, false) && now - sender_asked_last_ < kSenderProbe &&
         !std::exchange(receiver_asks_, false);
}

Nanos ProgressWatchdog::observe(const Direction& way, const Relay& relay) {
  const Half& half = way.half();
  const Stream& stream = half.stream;
  // It runs on while the relay does not hold, or one that lets go and takes hold again would outwit it.
  const bool is_due =
      stream.acked() < std::max(stream.sent(), relay.custody().released()) && half.window_field != 0;
  if (std::exchange(acked_, stream.acked()) != stream.acked() || !is_due || due_since_ == kNever) {
    due_since_ = is_due ? way.now() : kNever;
    attempts_ = 0;
  }
  if (relay.state() != RelayState::holding || way.tools.connection.closed()) return asked_at_ = kNever;
  if (way.other_half().heard_at > asked_at_) asked_at_ = kNever;
  if (half.window_source == WindowSource::guess && relay.custody().released() < stream.next())
    note_question(way);
  const Nanos of_receiver = next_turn_of_receiver(way, relay);
  return std::min(of_receiver, next_turn_of_sender(way, relay));
}

/// kNever if it has nothing to answer.
Nanos ProgressWatchdog::receiver_silent_since(const Direction& way) const {
  return std::max({std::min(due_since_, asked_at_), way.other_half().heard_at, started_});
}

/// While the sender asks again for what has gone unanswered, the receiver is down, and not elsewhere.
bool ProgressWatchdog::is_outage(const Direction& way) const {
  return asked_again_at_ == acked_ && way.other_half().heard_at <= due_since_ && due_since_ != kNever;
}

Nanos ProgressWatchdog::next_turn_of_receiver(const Direction& way, const Relay& relay) const {
  const Nanos since = std::min(due_since_, asked_at_);
  if (since != kNever) {
    return std::max(std::max(since, started_) + kFirstAttempt,
                    receiver_asked_last_ + (is_outage(way) ? kOutageInterval : kAttemptInterval));
  }
  const Nanos heard = std::max(way.other_half().heard_at, receiver_asked_last_);
  // What is kept back may be what the receiver needs next, though it has not been heard to say so.
  if (way.half().window_field != 0 && (way.half().has_quarantine || way.misses_octets()))
    return heard + kFirstAttempt;
  if (!relay.holds_owed()) return kNever;
  if (relay.must_ask_for_window(way)) return heard + kWindowProbe;
  // A sender that acknowledges unseen octets has heard its receiver by another way.
  return heard + (way.half().sender.has_implausible_ack() && heard < way.half().heard_at ? kFirstAttempt
                                                                                         : kSlowProbe);
}

/// If the sender goes on by another way, its receiver will lack what the relay holds and owes.
Nanos ProgressWatchdog::next_turn_of_sender(const Direction& way, const Relay& relay) const {
  if (!relay.holds_owed() && !way.misses_octets()) return kNever;
  return std::max(std::max(way.half().answered_at, started_) + kSenderProbe,
                  sender_asked_last_ + kAttemptInterval);
}

void ProgressWatchdog::ask_sender(const Direction& way, bool loudly) {
  probe(way.tools, way.side ^ 1, loudly);
  sender_asked_last_ = way.now();
  awaits_sender_ = true;
}

void ProgressWatchdog::ask_receiver(const Direction& way, Relay& relay) {
  const bool is_retry = std::min(due_since_, asked_at_) != kNever;
  // The scale was inferred from windows that may have been renewed by another way.
  if (is_retry) way.half().least_scale = 0;
  if (due_since_ != kNever) attempts_ = static_cast<uint8_t>(std::min(attempts_ + 1, UINT8_MAX));
  if (due_since_ != kNever && relay.send_again(way, 1)) {
    way.tools.stream.counters.add("probes");
    // The path may lose even the plainest segment, and the receiver would then seem to be down.
    if (way.other_half().heard_at <= std::max(due_since_, receiver_asked_last_))
      probe(way.tools, way.side, true);
  } else {
    probe(way.tools, way.side, is_retry);
  }
  // The sender's answer may show a new way to the receiver.
  if (is_retry && way.now() - sender_asked_last_ >= 2 * kAttemptInterval) ask_sender(way, true);
  receiver_asked_last_ = way.now();
  note_question(way);
}

ProgressWatchdog::Alarm ProgressWatchdog::on_timer(const Direction& way, Relay& relay) {
  const Nanos now = way.now();
  if (now < observe(way, relay)) return Alarm::none;
  const Nanos silent_since = receiver_silent_since(way);
  if (now >= later(silent_since, kLongestSilence) && !is_outage(way)) return Alarm::receiver_silent;
  if (attempts_ >= kEnoughAttempts && now - std::max(due_since_, started_) >= kLongestStandstill &&
      now - way.other_half().heard_at < kFirstAttempt)
    return Alarm::standstill;
  // The sender has not been in step since, and the receiver has its segments behind the octets that are owed.
  if (now >= later(way.half().bypassed_at, kLongestSilence) && relay.holds_owed())
    return Alarm::sender_silent;
  if (now >= next_turn_of_sender(way, relay)) {
    const Nanos heard = std::max(way.half().answered_at, started_);
    const bool is_retry = sender_asked_first_ > heard && now - sender_asked_last_ < kSenderProbe;
    if (!is_retry) sender_asked_first_ = now;
    if (now - sender_asked_first_ >= kLongestSenderSilence - kSenderProbe) return Alarm::sender_silent;
    // It may be quiet because it has not taken the last. Without room, another would only restart its timer.
    if (!is_retry && (relay.waits_for_sender() || way.misses_octets())) relay.prompt_sender(way);
    ask_sender(way, is_retry);
    // The receiver's answer may show a new way to the sender.
    if (is_retry && now - way.other_half().heard_at >= kSenderProbe &&
        now - way.half().heard_at >= kSenderProbe) {
      probe(way.tools, way.side, true);
      note_question(way);
    }
  }
  if (now >= next_turn_of_receiver(way, relay)) ask_receiver(way, relay);
  return Alarm::none;
}

}  // namespace bgpsieve
