#pragma once

#include <utility>

#include "dataplane/tcp/sender.hpp"
#include "dataplane/tcp/stream.hpp"

namespace bgpsieve {

/// Doubted segments of one direction, all alike, kept apart from the stream until the receiver shows whether
/// it takes them. If they are forged they have changed nothing, and if not they can still be judged.
class Quarantine {
 public:
  /// `passed`: the frame goes on to the receiver. `is_next`: it continues the stream. False if there is no
  /// room.
  bool add(const Frame& frame, const Segment& segment, Doubts doubts, bool passed, bool is_next,
           const StreamTools& tools);
  void clear(BlockPool& pages);
  /// The two ends have agreed on positions that explain the segments.
  void settle_place() { doubts_.of_place = Doubt::none; }
  /// Its first octets, up to this segment's end, are clean messages, and have gone on.
  void note_vouched(const Segment& segment) {
    vouched_ = segment.seq + static_cast<uint32_t>(segment.size()) - first_seq();
  }
  void note_passed() { passed_ = true; }
  void note_trial() { tried_ = true; }
  void note_answer() { answered_ = true; }

  bool empty() const { return end_ == start_; }
  /// So many in a row, each continuing the one before, that they are hardly a stray.
  bool is_a_run() const { return run_ >= 3; }
  bool is_on_trial() const { return tried_; }
  /// The receiver has acknowledged a trial's octet.
  bool was_answered() const { return answered_; }
  /// A FIN follows its last octet.
  bool has_fin() const { return has_fin_; }
  bool passed() const { return passed_; }
  Doubts doubts() const { return doubts_; }
  const Headers& headers() const { return headers_; }
  Nanos since() const { return since_; }
  uint32_t first_seq() const { return static_cast<uint32_t>(start_); }
  uint32_t vouched() const { return vouched_; }
  uint32_t size() const { return static_cast<uint32_t>(end_ - start_); }

  /// Whether the segment belongs with those that are in.
  bool is_like(const Segment& segment, Doubts doubts) const;

  /// How many of the segment's first octets have gone on already, unless any of those differs.
  size_t passed_part_of(const Segment& segment) const {
    const uint64_t offset = offset_of(segment.seq);
    return passed_ && offset >= start_ && offset < end_ && !store_.conflicts(offset, segment.payload)
               ? std::min<uint64_t>(segment.payload.size(), end_ - offset)
               : 0;
  }
  /// The octets that are present from `seq` on, as far as they lie together.
  Bytes run_at(uint32_t seq) const { return store_.run_at(offset_of(seq)); }
  /// Calls `visit(seq, octets)` for all that is present, in order.
  template <class Visit>
  void for_each_run(Visit visit) const {
    for (uint64_t at = start_; (at = store_.next_present(at)) != PageStore::kNone;) {
      const Bytes run = store_.run_at(at);
      visit(static_cast<uint32_t>(at), run);
      at += run.size();
    }
  }

 private:
  uint64_t offset_of(uint32_t seq) const {
    return start_ + static_cast<uint64_t>(static_cast<int32_t>(seq - first_seq()));
  }

  uint64_t start_ = 0;
  uint64_t end_ = 0;
  uint32_t vouched_ = 0;
  Doubts doubts_;
  uint8_t run_ = 0;
  bool passed_ = false;
  bool tried_ = false;
  bool answered_ = false;
  bool has_next_ = false;
  bool has_fin_ = false;
  Nanos since_ = 0;
  PageStore store_;
  Headers headers_;
};

}  // namespace bgpsieve
