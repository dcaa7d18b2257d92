#pragma once

#include "dataplane/base/keyed_hash.hpp"
#include "dataplane/engine/flows/flow.hpp"

namespace bgpsieve {

/// A fixed number of flows, found by key, and kept in order of age within each rank.
class FlowTable {
 public:
  FlowTable(uint32_t capacity, Paging paging);

  /// In either order.
  uint32_t bucket_of(const Endpoint& one, const Endpoint& other) const {
    return static_cast<uint32_t>(hash_(one) + hash_(other)) & bucket_mask_;
  }
  uint32_t bucket_of(const FlowKey& key) const { return bucket_of(key.ends[0], key.ends[1]); }
  void prefetch_bucket(uint32_t bucket) const { prefetch(&buckets_.as<uint32_t>()[bucket]); }
  /// The flow that a lookup in the bucket meets first, and nearly always the one sought. It is not read.
  const Flow* first_in(uint32_t bucket) const {
    const uint32_t slot = buckets_.as<uint32_t>()[bucket];
    return slot == 0 ? nullptr : &at(slot);
  }
  Flow* find(const Segment& segment, unsigned side, bool is_mirrored, uint32_t bucket) const {
    for (uint32_t slot = buckets_.as<uint32_t>()[bucket]; slot != 0; slot = at(slot).next_in_bucket) {
      if (at(slot).key.is_of(segment, side, is_mirrored)) [[likely]]
        return &at(slot);
    }
    return nullptr;
  }
  Flow* find(SessionId id) const {
    return id.slot != 0 && id.slot < end_ && id.serial != 0 && at(id.slot).serial == id.serial ? &at(id.slot)
                                                                                               : nullptr;
  }

  /// The flow between the same addresses that was last given here, if it is remembered.
  Flow* exchange_latest_of_pair(const Flow& flow);

  bool full() const { return size_ == capacity_; }
  /// The flow that gives way to a new one of this rank, if any does.
  Flow* victim_for(Rank rank) const;
  /// The table is not full.
  Flow& insert(const FlowKey& key, Rank rank);
  void remove(Flow& flow);
  void set_rank(Flow& flow, Rank rank);

  SessionId id_of(const Flow& flow) const { return {slot_of(flow), flow.serial}; }
  uint32_t size() const { return size_; }
  /// Slots run from 1 to before end(). A free one has serial zero.
  uint32_t end() const { return end_; }
  Flow& at(uint32_t slot) const { return flows_.as<Flow>()[slot]; }

  /// When the flow's guard next needs the clock.
  void set_deadline(const Flow& flow, Nanos time) {
    deadline(slot_of(flow)) = time;
    earliest_ = std::min(earliest_, time);
  }
  void prefetch_deadline(const Flow& flow) const { prefetch(&deadline(slot_of(flow))); }
  /// Calls `attend(flow)` for each flow whose deadline has come.
  template <class Attend>
  void for_each_due(Nanos now, Attend attend) {
    if (now < earliest_) return;
    earliest_ = kNever;
    for (uint32_t slot = 1; slot < end_; ++slot) {
      if (deadline(slot) <= now) attend(at(slot));
      earliest_ = std::min(earliest_, deadline(slot));
    }
  }
  uint32_t slot_of(const Flow& flow) const { return static_cast<uint32_t>(&flow - flows_.as<Flow>()); }

 private:
  struct AgeList {
    uint32_t oldest = 0;
    uint32_t newest = 0;
    uint32_t size = 0;
  };

  /// These lie side by side, so that all are checked in one pass.
  Nanos& deadline(uint32_t slot) const { return deadlines_.as<Nanos>()[slot]; }
  const AgeList& list(Rank rank) const { return lists_[static_cast<size_t>(rank)]; }
  void link(Flow& flow, Rank rank);
  void unlink(const Flow& flow);

  KeyedHash hash_;
  uint32_t capacity_;
  uint32_t bucket_mask_;
  Region flows_;
  Region buckets_;
  Region deadlines_;
  Region latest_of_pairs_;
  uint32_t size_ = 0;
  uint32_t end_ = 1;
  uint32_t free_ = 0;
  uint32_t serial_ = 0;
  Nanos earliest_ = kNever;  ///< No deadline is before it.
  std::array<AgeList, 5> lists_{};
};

}  // namespace bgpsieve
