#include "dataplane/guard/teardown.hpp"

namespace bgpsieve {
namespace {

constexpr Nanos kAnswerWait = 2 * kSecond;
constexpr Nanos kBoundaryWait = kSecond;
constexpr Nanos kAcknowledgementWait = 2 * kSecond;
/// A close right behind the NOTIFICATION can make a daemon drop it unread.
constexpr Nanos kReadingTime = 250 * kMillisecond;
/// For the last valid messages, and the FINs, to arrive.
constexpr Nanos kClosingTime = 500 * kMillisecond;
constexpr uint8_t kMaxRefusals = 32;

/// False if the stream has a hole, behind which the receiver has octets that the relay knows nothing of.
bool hold(const Teardown::Parts& parts, unsigned side) {
  const Stream& stream = parts.tools.connection.half(side).stream;
  if (!stream.relayed() && stream.anchored() && !stream.has_hole())
    parts.relays[side].take_hold(parts.way(side));
  return stream.relayed();
}

}  // namespace

void Teardown::enter(State state, Nanos deadline) {
  state_ = state;
  deadline_ = deadline;
}

void Teardown::await_answer(unsigned offender, Nanos now) {
  target_ = static_cast<uint8_t>(offender);
  enter(State::awaiting_answer, now + kAnswerWait);
}

void Teardown::begin(const Parts& parts, unsigned target, Bytes notification) {
  target_ = static_cast<uint8_t>(target);
  const bool holds_target = hold(parts, target);
  if (holds_target && !parts.relays[target].is_cut()) parts.relays[target].cut(0);
  const Nanos now = parts.tools.stream.now;
  if (!holds_target) {
    enter(State::closing, now);
  } else if (!notification.empty() && notification_.assign(notification, parts.pools, Priority::peer)) {
    enter(State::seeking_boundary, now + kBoundaryWait);
  } else {
    if (hold(parts, target ^ 1) && !parts.relays[target ^ 1].is_cut()) parts.relays[target ^ 1].cut(0);
    target_closed_ = true;  // Nothing is left to wait for but the messages before the bad one.
    enter(State::closing, now + kClosingTime);
  }
}

void Teardown::on_segment(const Segment& segment, unsigned side) {
  if (side == target_ && state_ >= State::notifying && segment.has(tcp_flag::fin | tcp_flag::rst))
    target_closed_ = true;
}

void Teardown::notify(const Parts& parts, uint64_t boundary) {
  const unsigned other = target_ ^ 1U;
  parts.relays[other].cut(boundary);
  if (!parts.relays[other].append(parts.way(other), notification_.bytes())) {
    finish(parts);
    return;
  }
  parts.tools.stream.counters.add("notification_sent");
  outcome_ = TeardownOutcome::notification_unacknowledged;
  parts.relays[target_].append_fin(parts.way(target_));
  enter(State::notifying, parts.tools.stream.now + kAcknowledgementWait);
}

void Teardown::advance(const Parts& parts, std::optional<uint64_t> boundary) {
  const Nanos now = parts.tools.stream.now;
  const unsigned other = target_ ^ 1U;
  Relay& to_target = parts.relays[other];
  if (state_ == State::awaiting_answer && now >= deadline_) begin(parts, target_, {});
  if (state_ == State::seeking_boundary) {
    if (hold(parts, other) && boundary &&
        (to_target.is_cut() ? *boundary == to_target.custody().released()
                            : *boundary >= to_target.custody().released())) {
      notify(parts, *boundary);
    } else if (now >= deadline_) {
      finish(parts);
    }
  }
  if (state_ == State::notifying && to_target.delivered(parts.way(other))) {
    outcome_ = TeardownOutcome::notified;
    enter(State::lingering, now + kReadingTime);
  }
  if ((state_ == State::notifying || state_ == State::lingering) && (target_closed_ || now >= deadline_)) {
    if (!target_closed_) to_target.append_fin(parts.way(other));
    enter(State::closing, now + kClosingTime);
  }
  if (state_ == State::closing &&
      (now >= deadline_ || (target_closed_ && parts.relays[target_].delivered(parts.way(target_))))) {
    finish(parts);
  }
}

void Teardown::finish(const Parts& parts) {
  for (unsigned side = 0; side < 2; ++side) {
    parts.relays[side].flush(parts.way(side));
    parts.relays[side].injector(parts.way(side)).send_rst(parts.tools.connection.half(side).stream.sent());
  }
  if (outcome_ == TeardownOutcome::reset) parts.tools.stream.counters.add("rst_sent");
  enter(State::finished, kNever);
}

void Teardown::refuse(const Parts& parts, const Segment& segment, unsigned side) {
  if (segment.has(tcp_flag::rst) || !segment.has(tcp_flag::ack) || refusals_ == kMaxRefusals) return;
  ++refusals_;
  parts.relays[side ^ 1].injector(parts.way(side ^ 1)).send_rst(segment.ack);  // RFC 9293 3.5.2
}

}  // namespace bgpsieve
