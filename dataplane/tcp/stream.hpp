// One direction of a TCP connection, put back in order.
#pragma once

#include "dataplane/base/counters.hpp"
#include "dataplane/base/invariant.hpp"
#include "dataplane/base/time.hpp"
#include "dataplane/tcp/page_store.hpp"

namespace bgpsieve {

/// Takes one stream's octets, in order.
class StreamSink {
 public:
  virtual void on_data(Bytes octets) = 0;
  /// Octets that will never be delivered.
  virtual void on_gap(uint64_t size) = 0;

 protected:
  ~StreamSink() = default;
};

/// What a stream borrows from its worker for the length of a call.
struct StreamTools {
  BlockPool& pages;
  Counters& counters;
  Priority priority;
  Nanos now;
};

/// Positions are 64-bit offsets whose low half is the sequence number, so that nothing here wraps.
class Stream {
 public:
  /// How far apart the octets in the store may lie.
  static constexpr uint64_t kMaxSpan = 4 << 20;

  /// What stays in the store, besides the octets behind a hole.
  enum class Retention : uint8_t {
    none,
    for_comparison,  ///< All that is not acknowledged, as far as pages can be spared.
    for_relay,       ///< All that is not acknowledged.
  };

  /// The offset at which a stream with this first sequence number starts.
  static uint64_t first_offset(uint32_t seq) { return (uint64_t{2} << 32) + seq; }

  /// All before it has been delivered, or given up. Zero until anchored.
  uint64_t next() const { return next_; }
  /// The end of the furthest segment seen.
  uint64_t highest() const { return highest_; }
  /// The receiver can have been given nothing past this.
  uint64_t sent() const { return sent_; }
  uint64_t acked() const { return acked_; }
  uint64_t start() const { return start_; }
  /// The FIN's offset, once one has been seen.
  uint64_t fin() const { return fin_; }
  Nanos hole_since() const { return hole_since_; }

  bool anchored() const { return next_ != 0; }
  bool from_syn() const { return from_syn_; }
  /// The receiver has acknowledged a position that the inspector saw.
  bool confirmed() const { return confirmed_; }
  /// A relay decides what is sent, and needs all octets kept until they are acknowledged.
  bool relayed() const { return retention_ == Retention::for_relay; }
  bool has_hole() const { return highest_ > next_; }
  bool finished() const { return fin_ != 0 && next_ >= fin_; }
  /// The sequence number after all that has come in order. A FIN takes one.
  uint64_t end() const { return next_ + (finished() ? 1 : 0); }
  uint64_t offset_of(uint32_t seq) const {
    return next_ + static_cast<uint64_t>(static_cast<int32_t>(seq - static_cast<uint32_t>(next_)));
  }

  /// Starts the stream at `seq`. The store is empty.
  void anchor(uint32_t seq, bool at_syn);
  /// Starts it where a predecessor left it.
  void resume(uint32_t acked, uint32_t next);
  /// Takes a payload, of which `snapped` further octets were not captured. False, with nothing changed, if it
  /// has to be kept and there is no room.
  bool receive(uint64_t offset, Bytes payload, size_t snapped, StreamSink& sink, const StreamTools& tools);
  /// What receive() does with the next octets of a stream that has no hole and retains nothing. The caller
  /// delivers them.
  void pass(size_t size) {
    highest_ = next_ += size;
    note_sent(next_);
  }
  /// Gives up the holes before `offset`, and delivers what lay behind them.
  void skip_to(uint64_t offset, StreamSink& sink, const StreamTools& tools);
  /// What has come from `offset` on was not the sender's.
  void rewind(uint64_t offset, BlockPool& pages);
  /// It was not the sender's.
  void forget_behind_hole(BlockPool& pages);

  void note_sent(uint64_t end) { sent_ = std::max(sent_, end); }
  void note_acked(uint64_t ack) {
    invariant(ack >= acked_, "acknowledgements do not go back");
    invariant(ack <= sent_ || !relayed(), "a relay hears no acknowledgement of what it has not sent");
    acked_ = ack;
    confirmed_ = confirmed_ || (ack <= sent_ && ack >= doubted_end_);
  }
  /// For a number that is known to lie from acked() to sent().
  void note_acked_up_to_sent(uint32_t ack) {
    acked_ += ack - static_cast<uint32_t>(acked_);
    confirmed_ = confirmed_ || acked_ >= doubted_end_;
  }
  /// A capture may lack what was acknowledged, but a link that is guarded may not.
  void forget_excess_ack() { acked_ = std::min(acked_, sent_); }
  void note_fin(uint64_t offset) { fin_ = offset; }
  void forget_fin() { fin_ = 0; }
  /// What has come so far may be forged, until the receiver acknowledges it.
  void mark_doubted() {
    confirmed_ = false;
    doubted_end_ = highest_;
  }
  /// The first octets of a joined stream have passed no test, since they showed what the tests are.
  bool is_senders(uint64_t offset) const { return !is_doubted(offset) && (from_syn() || acked() > start()); }
  bool is_doubted(uint64_t offset) const { return !confirmed_ && offset < doubted_end_; }

  Retention retention() const { return retention_; }
  void retain(Retention retention, BlockPool& pages);

  bool operator==(const Stream&) const = default;

  PageStore store;

 private:
  void deliver(Bytes octets, StreamSink& sink);
  void deliver_stored(StreamSink& sink, const StreamTools& tools);
  void drop_delivered(BlockPool& pages);

  uint64_t next_ = 0;
  uint64_t highest_ = 0;
  uint64_t sent_ = 0;
  uint64_t acked_ = 0;
  uint64_t start_ = 0;
  uint64_t fin_ = 0;
  uint64_t doubted_end_ = 0;
  Nanos hole_since_ = 0;
  Retention retention_ = Retention::none;
  bool from_syn_ = false;
  bool confirmed_ = false;
};

}  // namespace bgpsieve
