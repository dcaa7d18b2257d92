// Bounds how long a held stream can stand still, whatever the cause. It knows only what is due and who has
// been heard. It asks the ends and sends again what is due, so that a loss is not taken for a fault, and then
// tells the guard to let go.
#pragma once

#include "dataplane/guard/relay.hpp"

namespace bgpsieve {

class ProgressWatchdog {
 public:
  /// How long an end may leave a question unanswered.
  static constexpr Nanos kLongestSilence = 1200 * kMillisecond;
  /// How long a receiver that is heard and has room may take nothing of what is due.
  static constexpr Nanos kLongestStandstill = 1500 * kMillisecond;
  /// How often a receiver that has nothing due is asked whether it is there, while octets are owed.
  static constexpr Nanos kSlowProbe = 5 * kSecond;

  enum class Alarm : uint8_t { none, receiver_silent, sender_silent, standstill };

  /// No time before this counts, since nobody was asked.
  void start(Nanos time) { started_ = std::max(started_, time); }
  /// An accepted segment with data has come.
  void note_data(const Direction& way, uint64_t offset, size_t size);
  /// A doubted one.
  void note_doubted_data() { asked_again_at_ = 0; }
  /// The receiver has been sent something that it must answer.
  void note_question(const Direction& way);
  /// Whether this is the sender's answer to a probe, which its receiver does not need.
  bool take_answer(Nanos now);
  /// The receiver needs an answer itself. The sender may give only one, to it and the watchdog.
  void note_receivers_question() { receiver_asks_ = true; }

  /// After every change. Returns when on_timer() is next due.
  Nanos observe(const Direction& way, const Relay& relay);
  Alarm on_timer(const Direction& way, Relay& relay);

 private:
  Nanos receiver_silent_since(const Direction& way) const;
  Nanos next_turn_of_receiver(const Direction& way, const Relay& relay) const;
  Nanos next_turn_of_sender(const Direction& way, const Relay& relay) const;
  bool is_outage(const Direction& way) const;
  void ask_receiver(const Direction& way, Relay& relay);
  void ask_sender(const Direction& way, bool loudly);

  Nanos started_ = 0;
  Nanos due_since_ = kNever;  ///< Since then octets have been due at `acked_`, and the receiver has had room.
  Nanos asked_at_ = kNever;   ///< Of the first question since the receiver was last heard.
  Nanos receiver_asked_last_ = 0;
  Nanos sender_asked_first_ = 0;  ///< Since it last answered.
  Nanos sender_asked_last_ = 0;
  uint64_t acked_ = 0;
  uint64_t asked_again_at_ = 0;  ///< `acked`, if the sender's last segment repeated the octet there.
  uint8_t attempts_ = 0;         ///< Since `due_since_`.
  bool awaits_sender_ = false;
  bool receiver_asks_ = false;
};

}  // namespace bgpsieve
