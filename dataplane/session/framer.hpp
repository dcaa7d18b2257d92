// Cuts a stream into messages, and finds the boundary again when it is lost.
#pragma once

#include "dataplane/base/counters.hpp"
#include "dataplane/session/interpreter.hpp"
#include "dataplane/session/message_buffer.hpp"

namespace bgpsieve {

/// Takes a stream's messages. `offset` is the stream offset of the first octet; a view ends with the call.
class MessageSink {
 public:
  /// Messages that a kernel found clean.
  virtual void on_clean(Bytes messages, CleanRun run, uint64_t offset) = 0;
  /// A whole message for the cold path.
  virtual void on_message(Bytes message, uint64_t offset) = 0;
  /// As much as has arrived of a message with a faulty header.
  virtual void on_bad_header(Bytes start, uint64_t offset) = 0;
  /// A message that is skipped, since no buffer is free for it.
  virtual void on_unjudged(uint64_t offset, size_t size) = 0;

 protected:
  ~MessageSink() = default;
};

struct FramerTools {
  const Kernel& kernel;
  const Interpreter& interpreter;  ///< The sink may change it between messages.
  AttributeCounts& attributes;     ///< Of the messages that a kernel finds clean.
  MessageSink& sink;
  MessagePools& pools;
  Counters& counters;
  Priority priority;
};

class alignas(kCacheLine) Framer {
 public:
  /// The stream goes on at `offset`, which is known to be a message boundary or not.
  void start(uint64_t offset, bool at_boundary);
  /// Messages are judged where they lie in `input`. Only one that straddles calls is copied.
  void feed(Bytes input, const FramerTools& tools);
  /// Whether feed() would start by giving its whole input to a kernel.
  bool is_between_clean_messages() const {
    return state_ == State::framing && certain_ && !after_cold_ && held_.empty();
  }
  /// The caller has done that itself.
  void pass_clean(size_t size) { position_ += size; }
  void gap(uint64_t size, MessagePools& pools, Counters& counters);
  /// Counts and frees what is held of an unfinished message.
  void abandon(MessagePools& pools, Counters& counters);

  /// The boundary is known, not merely likely: a marker can also stand inside an attribute.
  bool certain() const { return certain_; }
  /// What has come of the message that starts at boundary().
  Bytes held() const { return held_.bytes(); }
  /// All before it has been given to the sink, or passed over.
  uint64_t done_end() const { return position_ - held_.size(); }
  bool started() const { return position_ != 0; }
  /// Where the last message that has been judged ends, if the stream is being cut there.
  std::optional<uint64_t> boundary() const {
    if (state_ != State::framing || !certain_) return std::nullopt;
    return position_ - held_.size();
  }

 private:
  enum class State : uint8_t { framing, skipping, searching };

  void frame_in_place(Bytes& input, const FramerTools& tools);
  void complete_held(Bytes& input, const FramerTools& tools);
  void emit(Bytes message, uint64_t offset, Bytes following, const FramerTools& tools);
  size_t after_bad_header(Bytes start, uint64_t offset, const FramerTools& tools);
  void search(Bytes& input, const FramerTools& tools);
  bool search_held(Bytes& input, const FramerTools& tools);
  void skip(Bytes& input, Counters& counters);
  void start_skipping(size_t size, std::optional<CounterId> counter);
  void found_boundary(uint64_t offset);
  void lose_boundary(uint64_t likely_boundary = 0);

  Bytes consume(Bytes& input, size_t size) {
    const Bytes taken = at_most(input, size);
    input = input.subspan(taken.size());
    position_ += taken.size();
    return taken;
  }

  uint64_t position_ = 0;  ///< Of the next input octet.
  uint64_t mark_ = 0;  ///< Framing: where it began. Skipping: where that ends. Searching: a likely boundary.
  State state_ = State::searching;
  bool certain_ = false;
  bool after_cold_ = false;
  std::optional<CounterId> skip_counter_;
  MessageBuffer held_;
};

}  // namespace bgpsieve
