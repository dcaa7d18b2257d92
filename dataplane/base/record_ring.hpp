#pragma once

#include <atomic>
#include <initializer_list>

#include "dataplane/base/bytes.hpp"
#include "dataplane/base/memory.hpp"

namespace bgpsieve {

/// Carries records of any size from one thread to one other. Neither side ever waits.
class RecordRing {
 public:
  /// `capacity` is a power of two.
  explicit RecordRing(size_t capacity) : region_(capacity, Paging::resident), capacity_(capacity) {}

  /// Appends the parts as one record, unless that would leave fewer than `keep_free` octets.
  bool push(std::initializer_list<Bytes> parts, size_t keep_free = 0) {
    size_t size = 0;
    for (const Bytes part : parts) size += part.size();
    size_t tail = tail_.load(std::memory_order_relaxed);
    const size_t to_end = capacity_ - (tail & (capacity_ - 1));
    const size_t skipped = footprint(size) > to_end ? to_end : 0;
    const size_t used = tail - head_.load(std::memory_order_acquire);
    if (used + skipped + footprint(size) + keep_free > capacity_) return false;
    if (skipped != 0) store(slot(tail), kWrap);
    tail += skipped;
    store(slot(tail), size);
    uint8_t* to = slot(tail) + sizeof size;
    for (const Bytes part : parts) to = put(to, part);
    tail_.store(tail + footprint(size), std::memory_order_release);
    return true;
  }

  /// Passes the oldest record to `consume`, if there is one. The view ends with the call.
  template <class Consume>
  bool pop(Consume consume) {
    size_t head = head_.load(std::memory_order_relaxed);
    if (head == tail_.load(std::memory_order_acquire)) return false;
    if (load<size_t>(slot(head)) == kWrap) head += capacity_ - (head & (capacity_ - 1));
    const auto size = load<size_t>(slot(head));
    consume(Bytes(slot(head) + sizeof size, size));
    head_.store(head + footprint(size), std::memory_order_release);
    return true;
  }

  size_t used() const {
    return tail_.load(std::memory_order_relaxed) - head_.load(std::memory_order_relaxed);
  }
  size_t capacity() const { return capacity_; }

 private:
  static constexpr size_t kWrap = ~size_t{0};

  static size_t footprint(size_t size) { return sizeof(size_t) + (size + 7) / 8 * 8; }
  uint8_t* slot(size_t position) const { return region_.data() + (position & (capacity_ - 1)); }

  Region region_;
  size_t capacity_;
  alignas(64) std::atomic<size_t> head_{0};
  alignas(64) std::atomic<size_t> tail_{0};
};

}  // namespace bgpsieve
