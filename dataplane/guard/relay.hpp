// Decides which octets of a guarded stream reach the receiver, and sees to it that they do.
// relay_state.hpp has its states.
//
// While it holds, a segment that is released whole, and that no rewrite touches, goes on as it is. Any other
// is kept, and the relay sends its octets when they are due. Nothing behind a hole is sent, since the segment
// that fills the hole could otherwise complete a bad message that the receiver already has.
//
// In a bulk transfer nearly every segment ends in mid-message, and the next follows at once. So a full one is
// parked for a moment, and goes on as it is when the next has completed its last message.
//
// While it settles, new octets pass as under monitor, and the relay only delivers what it owes.
#pragma once

#include "dataplane/guard/custody.hpp"
#include "dataplane/guard/injector.hpp"
#include "dataplane/guard/relay_state.hpp"

namespace bgpsieve {

class Relay;

/// One direction of a flow, for the length of a call.
struct Direction {
  const GuardTools& tools;
  unsigned side;
  const Relay& reverse;

  Half& half() const { return tools.connection.half(side); }
  Half& other_half() const { return tools.connection.half(side ^ 1); }
  Stream& stream() const { return half().stream; }
  Window window() const { return {tools.connection, side}; }
  Nanos now() const { return tools.stream.now; }
  /// The sender says that it has sent octets that have not come: they are lost, or have gone another way.
  bool misses_octets() const {
    const bool claims_more = stream().offset_of(half().claimed_end) > stream().next() && !stream().finished();
    return stream().has_hole() || (claims_more && half().answered_at == half().heard_at);
  }
};

class Relay {
 public:
  /// How long whole messages wait in a parked frame.
  static constexpr Nanos kParkingTime = 2 * kMillisecond;
  /// How long the sender may be quiet before it is taken to be waiting for the held octets' acknowledgement.
  static constexpr Nanos kProxyAckDelay = 5 * kMillisecond;
  /// How long part of a message is held while the sender is free to send the rest.
  static constexpr Nanos kMaxHold = 5 * kSecond;

  RelayState state() const { return state_; }
  bool idle() const { return state_ == RelayState::watching; }
  /// Also once it has cut the stream.
  bool holding() const { return state_ == RelayState::holding || is_cut(); }
  bool is_cut() const { return state_ == RelayState::ending; }
  const Custody& custody() const { return custody_; }
  /// It holds octets that the sender will not send again.
  bool holds_owed() const { return custody_.proxy_acked() > custody_.released(); }
  bool waits_for_sender() const { return wait_ == Wait::sender; }
  bool delivered(const Direction& way) const { return way.stream().acked() >= custody_.released(); }
  /// Whether the session would suffer if the relay stopped now.
  bool owes(const Direction& way) const { return way.stream().acked() < custody_.owed_end(); }
  Nanos deadline() const { return std::min({retransmit_at_, proxy_ack_at_, release_at_, flush_at_}); }

  /// The stream has no hole.
  void take_hold(const Direction& way);
  /// Takes over from a predecessor. The stream is retained already.
  void resume(const Stream& stream, uint64_t proxy_acked, uint64_t rewritten_end) {
    state_ = after(state_, RelayMove::take_hold);
    custody_.resume(stream, proxy_acked, rewritten_end);
  }
  /// Sends all that it has, and holds nothing more.
  void let_go(const Direction& way);
  void rewind(uint64_t offset) { custody_.rewind(offset); }
  /// Gives up what it owes too.
  void forget(const Direction& way);

  // What the segments do, in relay.cpp.
  /// Whether a segment contradicts the store. One that continues the stream replaces all behind the hole.
  bool rejects(const Direction& way, uint64_t offset, Bytes payload);
  /// Forgets what lies behind a hole, if the segment shows that the sender has not sent it.
  static void heed_end_of_stream(const Direction& way, const Segment& segment);
  /// The sender keeps contradicting octets that the receiver does not take, so those were not the sender's.
  bool is_disputed() const { return disputes_ >= 3; }
  /// Whether the sender wants to hear the receiver's window, and the segment will not draw that by itself.
  bool is_window_probe(const Direction& way, const Segment& segment) const;
  /// Answers a segment that the stream has taken. `was_next` is the stream's `next` from before that.
  Drop pass(const Direction& way, const Segment& segment, uint64_t was_next, bool carries_news);
  bool has_parked() const { return parked_.handle != nullptr; }
  /// For a segment that the stream has not taken, or that meets a settling relay: its octets before `next` go
  /// on only as the store has them.
  Drop pass_repeat(const Direction& way, const Segment& segment, const Headers& headers);
  void on_ack(const Direction& way, uint64_t progress);

  // What the verdicts do.
  /// Lets the octets before `offset` go. The rest of a message whose start has gone is not held either.
  void release(const Direction& way, uint64_t offset);
  /// Of the unfinished message that follows what is released.
  void note_held(const Direction& way, size_t message_size);
  bool knows_hold_time() const { return hold_seconds_ != 0; }
  void note_hold_time(uint16_t seconds) { hold_seconds_ = seconds; }
  /// Gives up waiting for a verdict, and sends what is held.
  void release_held(const Direction& way);
  /// The receiver has all before `end`, by another way.
  void note_passed(const Direction& way, uint64_t end);
  /// It may have, so they are past helping.
  void note_copy_passed(uint64_t end) { custody_.release(end); }
  /// Replaces octets that are not yet released.
  void rewrite(Stream& stream, uint64_t offset, Bytes octets);
  /// Lets none of the sender's octets go from `offset` on.
  void cut(uint64_t offset);
  /// After a cut: continues the stream with the inspector's own octets, or with a FIN.
  bool append(const Direction& way, Bytes octets);
  void append_fin(const Direction& way);
  /// Sends what is released, without waiting any longer.
  void flush(const Direction& way);
  Injector injector(const Direction& way) const;

  // What time does, in relay_timers.cpp.
  void on_timer(const Direction& way);
  /// Sends up to so many plain segments of what the receiver has not acknowledged. False if it has none to
  /// send.
  bool send_again(const Direction& way, size_t segments);
  /// Whether a held message waits for a window whose growth its receiver may not tell.
  bool must_ask_for_window(const Direction& way) const;
  /// For a sender that has fallen quiet in mid-message.
  void prompt_sender(const Direction& way);
  /// The path has changed, so what went unanswered may arrive now.
  void retry_soon(Nanos now);

 private:
  /// What a held message waits for.
  enum class Wait : uint8_t {
    nothing,
    sender,          ///< Which is free to send the rest.
    retransmission,  ///< Of the rest, without which the receiver would wait on a wire too.
    window,          ///< Of a busy receiver.
    tight_window,    ///< Which may never be wide enough.
  };
  /// What becomes of a segment while the relay holds.
  enum class Fate : uint8_t {
    forward,  ///< It goes on as it is.
    park,     ///< It may, once the next has come.
    resend,   ///< It asks again for octets that have gone, which go again from the store.
    keep,     ///< Its octets go when they are due.
  };
  /// A segment's sequence space, with its FIN.
  struct Span {
    uint64_t start;
    uint64_t end;
  };

  Fate fate_of(const Direction& way, const Segment& segment, Span span, bool carries_news) const;
  bool is_faithful(const Stream& stream, const Segment& segment, uint64_t offset) const;
  bool park(const Direction& way, Span span);
  void unpark(const Direction& way);
  /// Sends what is released. True if there was any.
  bool pump(const Direction& way, uint64_t limit = PageStore::kNone);
  void resend(const Direction& way, const Segment& segment, Span span, Injector again);
  Drop pass_while_settling(const Direction& way, const Segment& segment, const Headers& headers);
  /// Repeats the proxy ACK.
  void acknowledge(const Direction& way, std::optional<SackBlock> sack = std::nullopt);
  void answer_repeat(const Direction& way, uint64_t offset);
  void answer_sender(const Direction& way, const Segment& segment, uint64_t offset, uint64_t was_next);
  void leave(RelayMove move, const Direction& way);
  uint64_t fin_at(const Direction& way) const { return is_cut() ? own_fin_ : way.stream().fin(); }
  bool is_ending(const Direction& way) const { return is_cut() || way.reverse.is_cut(); }

  void set_timers(const Direction& way, bool progress);
  Wait what_holds_up(const Direction& way) const;
  bool has_shrunk(const Direction& way) const;
  void set_release_timer(const Direction& way);
  void acknowledge_held(const Direction& way);
  uint64_t resendable_end(const Direction& way) const;
  uint64_t send_by_every_way(const Direction& way, uint64_t from, uint64_t to) const;
  void retransmit(const Direction& way);
  void continue_recovery(const Direction& way, uint64_t progress);

  RelayState state_ = RelayState::watching;
  Wait wait_ = Wait::nothing;
  uint8_t backoff_ = 0;
  uint8_t unanswered_ = 0;
  uint8_t disputes_ = 0;  ///< Since the last progress.
  uint8_t tries_ = 0;     ///< Likewise, and counted up to one.
  uint16_t held_size_ = 0;
  uint16_t hold_seconds_ = 0;
  uint16_t steady_field_ = 0;
  Custody custody_;
  Nanos retransmit_at_ = kNever;
  Nanos proxy_ack_at_ = kNever;
  Nanos release_at_ = kNever;
  Nanos flush_at_ = kNever;
  Nanos repairs_until_ = 0;  ///< So long it repairs any loss itself, and not only that of what it owes.
  ParkedFrame parked_;       ///< It holds the octets from `sent` to `parked_end_`.
  uint64_t parked_end_ = 0;
  uint64_t recovered_ = 0;  ///< After a timeout: how far the relay has sent again. Otherwise zero.
  uint64_t own_fin_ = 0;
  Nanos waiting_since_ = 0;
  uint64_t waiting_edge_ = 0;
  uint64_t steady_from_ = 0;  ///< `acked`, since when the window has been once to twice `steady_field_`.
  SackBlock last_sack_{};
};

}  // namespace bgpsieve
