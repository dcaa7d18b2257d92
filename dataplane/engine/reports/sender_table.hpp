#pragma once

#include <atomic>
#include <bit>
#include <new>

#include "dataplane/base/keyed_hash.hpp"
#include "dataplane/base/memory.hpp"

namespace bgpsieve {

/// How many rows a SenderTable gives each kind of sender.
struct RowLimits {
  size_t strangers;
  size_t peers;
  Paging bucket_paging = Paging::sparse;
};

/// One worker's counts, by sender and `Key`. The worker writes; any thread may read. Rows are bounded: past a
/// limit, senders share a row whose address is unknown.
template <class Key, class Counts>
class SenderTable {
 public:
  struct Row : Key, Counts {
    Address sender;
    uint32_t next_in_bucket = 0;
  };

  explicit SenderTable(RowLimits limits)
      : room_(limits),
        bucket_mask_(std::bit_ceil(limits.strangers + limits.peers) - 1),
        rows_((limits.strangers + limits.peers + Key::kMostValues) * sizeof(Row), Paging::sparse),
        buckets_((bucket_mask_ + 1) * sizeof(uint32_t), limits.bucket_paging) {}

  /// `configured`: the sender is one of the operator's peers.
  Row& row(Address sender, bool configured, const Key& key) {
    Row* found = find(sender, key);
    size_t& room = configured ? room_.peers : room_.strangers;
    if (found == nullptr && sender.known() && room == 0) found = find(sender = {}, key);
    if (found != nullptr) return *found;
    if (sender.known()) --room;
    const size_t index = size_.load(std::memory_order_relaxed);
    Row* added = new (&rows_.as<Row>()[index]) Row{key, {}, sender, bucket_of(sender, key)};
    bucket_of(sender, key) = static_cast<uint32_t>(index + 1);
    size_.store(index + 1, std::memory_order_release);
    return *added;
  }

  /// Without a bucket to spare, it is not meant to be read.
  bool is_kept() const { return bucket_mask_ != 0; }
  std::span<const Row> rows() const { return {rows_.as<Row>(), size_.load(std::memory_order_acquire)}; }

 private:
  /// It holds a row's index, plus one.
  uint32_t& bucket_of(const Address& sender, const Key& key) const {
    return buckets_.as<uint32_t>()[hash_(sender, {}, key.number()) & bucket_mask_];
  }

  Row* find(const Address& sender, const Key& key) const {
    for (uint32_t at = bucket_of(sender, key); at != 0;) {
      Row& row = rows_.as<Row>()[at - 1];
      if (row.number() == key.number() && row.sender == sender) return &row;
      at = row.next_in_bucket;
    }
    return nullptr;
  }

  KeyedHash hash_;
  RowLimits room_;
  const size_t bucket_mask_;
  Region rows_;
  Region buckets_;
  std::atomic<size_t> size_{0};
};

}  // namespace bgpsieve
