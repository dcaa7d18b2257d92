// A frame that the guard keeps back, for a doubt or behind a hole, is only delayed. It is inspected again
// once the guard has let go, the receiver has moved on or the policy has changed, so that its sender need not
// wait for a retransmission timer.
#pragma once

#include "dataplane/base/memory.hpp"
#include "dataplane/engine/reports/report.hpp"
#include "dataplane/packet/segment.hpp"

namespace bgpsieve {

/// The latest of one worker. The oldest gives way, and is then lost as a network loses frames.
class KeptFrames {
 public:
  /// By then the guard has let go of a receiver that is not heard. One that is heard has refused the frame.
  static constexpr Nanos kLifetime = 1500 * kMillisecond;

  struct Kept {
    SessionId session;
    unsigned side = 0;
    uint32_t seq = 0;
    size_t size = 0;  ///< Of its payload.
    bool is_outside_window = false;
    uint64_t next = 0;        ///< Where its stream stood.
    uint64_t acked = 0;       ///< Where its receiver stood.
    uint32_t generation = 0;  ///< Of the policy. The next may have the key that it is signed with.
    Nanos since = 0;
    Frame frame;  ///< Of a datagram, the fragment that made it whole.
    Bytes datagram;
  };

  explicit KeptFrames(Paging paging)
      : octets_(kFrames * kSlotSize, paging == Paging::resident ? paging : Paging::sparse) {}

  bool empty() const { return oldest_ == next_; }

  /// Copies what its views show.
  void add(Kept kept) {
    if (kept.frame.data.size() + kept.datagram.size() > kSlotSize) return;
    if (next_ - oldest_ == kFrames) ++oldest_;
    uint8_t* frame = slot(next_);
    uint8_t* datagram = put(frame, kept.frame.data);
    kept.datagram = {datagram, put(datagram, kept.datagram)};
    kept.frame.data = {frame, datagram};
    kept_[next_++ % kFrames] = kept;
  }

  /// Calls `is_done(kept, the frame's octets)` for each, oldest first. It must not add any.
  template <class IsDone>
  void review(Nanos now, IsDone is_done) {
    for (size_t at = oldest_; at != next_; ++at) {
      Kept& kept = kept_[at % kFrames];
      if (kept.session.serial != 0 &&
          (now - kept.since > kLifetime || is_done(kept, MutableBytes(slot(at), kept.frame.data.size()))))
        kept.session = {};
      if (kept.session.serial == 0 && at == oldest_) ++oldest_;
    }
    if (empty()) oldest_ = next_ = 0;
  }

 private:
  static constexpr size_t kFrames = 512;
  static constexpr size_t kSlotSize = 12 << 10;

  uint8_t* slot(size_t at) const { return octets_.data() + at % kFrames * kSlotSize; }

  Region octets_;
  size_t oldest_ = 0;
  size_t next_ = 0;
  std::array<Kept, kFrames> kept_{};
};

}  // namespace bgpsieve
