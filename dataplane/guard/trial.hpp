// The inspector cannot tell a new path from a forgery, so it asks the receiver about doubted segments.
#pragma once

#include "dataplane/guard/relay.hpp"

namespace bgpsieve {

class Trial {
 public:
  static constexpr Nanos kInterval = 200 * kMillisecond;

  /// Sends the receiver the one octet that it needs next, under the quarantined segments' headers. Nothing
  /// else of that octet has gone this way, so its acknowledgement suggests that the receiver takes such
  /// headers. It is judged already, or part of a marker, or nothing but the receiver's due, and can complete
  /// no message that scrub holds.
  void start(const Direction& way, Relay& relay, Quarantine& quarantine);
  /// The receiver has just been given clean doubted messages, which are their own trial.
  void postpone(Nanos now) { due_at_ = std::max(due_at_, now + kInterval / 2); }
  void hasten(Nanos now) { due_at_ = now; }
  /// A receiver without room takes nothing, so it is tried again only when its sender asks.
  Nanos due_at(const Direction& way) const { return way.half().window_field != 0 ? due_at_ : kNever; }

  /// Empty if there is nothing to try.
  static Bytes next_octet(const Stream& stream, const Quarantine& quarantine) {
    return at_most(stream.sent() < stream.next() ? stream.store.run_at(stream.sent())
                                                 : quarantine.run_at(static_cast<uint32_t>(stream.sent())),
                   1);
  }
  bool is_fresh(Nanos now) const { return now < sent_at_ + kInterval / 2; }
  bool is_answered_by(const Stream& stream, uint32_t ack) const {
    return end_ == stream.sent() + 1 && stream.offset_of(ack) == end_;
  }
  /// The trial's octet, if the stream lacks it. The receiver may take it after its quarantine has gone.
  Bytes octet(const Stream& stream) const { return {&octet_, end_ == stream.next() + 1 ? 1U : 0U}; }

 private:
  Nanos sent_at_ = 0;
  Nanos due_at_ = 0;
  uint64_t end_ = 0;
  uint8_t octet_ = 0;
};

}  // namespace bgpsieve
