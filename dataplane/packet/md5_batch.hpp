#pragma once

#include <utility>

#include "dataplane/packet/md5.hpp"

namespace bgpsieve {

using Md5Hash = void (*)(std::span<Md5Job>);

/// Gathers segments, to hash them side by side. An `Item` tells its owner which segment a digest is for.
template <class Item>
class Md5Batch {
 public:
  bool empty() const { return size_ == 0; }
  bool is_full() const { return size_ == kMostSegments; }

  /// The key is copied. The octets must stay where they are until digest().
  void add(Item item, const Md5Key& key, const Address& source, const Address& destination, Bytes tcp) {
    keys_[size_] = key;
    keys_[size_].prepare(source, destination, tcp, jobs_[size_]);
    items_[size_++] = item;
  }

  /// Calls `take` with each item, its key and its digest. Those keys last until the next add().
  template <class Take>
  void digest(Md5Hash hash, Take take) {
    const size_t size = std::exchange(size_, 0);
    hash(std::span(jobs_).first(size));
    for (size_t i = 0; i < size; ++i) take(items_[i], keys_[i], jobs_[i].digest);
  }

 private:
  static constexpr size_t kMostSegments = 32;

  size_t size_ = 0;
  std::array<Item, kMostSegments> items_{};
  std::array<Md5Key, kMostSegments> keys_;
  std::array<Md5Job, kMostSegments> jobs_{};
};

}  // namespace bgpsieve
