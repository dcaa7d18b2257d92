// Ends a session: the NOTIFICATION at a message boundary, then the close of both sides.
#pragma once

#include "dataplane/guard/relay.hpp"
#include "dataplane/session/message_buffer.hpp"
#include "dataplane/session/teardown_outcome.hpp"

namespace bgpsieve {

class Teardown {
 public:
  /// As far as a segment of a healthy session reads.
  static constexpr size_t kHotSize = 16;

  /// Both directions of a flow, for the length of a call.
  struct Parts {
    const GuardTools& tools;
    std::array<Relay, 2>& relays;
    MessagePools& pools;

    Direction way(unsigned side) const { return {tools, side, relays[side ^ 1]}; }
  };

  /// A message from `offender` has been blocked, and the control thread is yet to say how to answer. If it
  /// does not in time, both sides are reset.
  void await_answer(unsigned offender, Nanos now);
  /// Sends `notification` to `target`, or with none, only resets.
  void begin(const Parts& parts, unsigned target, Bytes notification);

  /// Notes an accepted segment's FIN or RST, neither of which is passed on.
  void on_segment(const Segment& segment, unsigned side);
  /// `boundary`: where the last whole message to the target ends, if that is known.
  void advance(const Parts& parts, std::optional<uint64_t> boundary);
  /// Resets both sides at once.
  void finish(const Parts& parts);
  /// For a segment that arrives after finish(): an RST was lost, or did not have the exact number.
  void refuse(const Parts& parts, const Segment& segment, unsigned side);

  bool active() const { return state_ != State::idle; }
  bool answered() const { return state_ > State::awaiting_answer; }
  bool seeking_boundary() const { return state_ == State::seeking_boundary; }
  bool finished() const { return state_ == State::finished; }
  unsigned target() const { return target_; }
  TeardownOutcome outcome() const { return outcome_; }
  Nanos deadline() const { return deadline_; }
  /// Empty unless a NOTIFICATION was asked for.
  Bytes notification() const { return notification_.bytes(); }
  void release(MessagePools& pools) { notification_.clear(pools); }

 private:
  enum class State : uint8_t {
    idle,
    awaiting_answer,
    seeking_boundary,
    notifying,
    lingering,
    closing,
    finished
  };

  void enter(State state, Nanos deadline);
  void notify(const Parts& parts, uint64_t boundary);

  State state_ = State::idle;
  TeardownOutcome outcome_ = TeardownOutcome::reset;
  uint8_t target_ = 0;
  uint8_t refusals_ = 0;
  bool target_closed_ = false;
  Nanos deadline_ = kNever;
  MessageBuffer notification_;
};

}  // namespace bgpsieve
