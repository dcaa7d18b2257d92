#pragma once

#include <algorithm>
#include <array>

#include "dataplane/base/memory.hpp"

namespace bgpsieve {

/// Octets of a stream by their offset, with holes. It holds what arrives out of order, and what a relay may
/// have to send again. Each octet has a presence bit, so no cutting of the stream can fragment it.
class PageStore {
 public:
  static constexpr size_t kPageSize = 4096;
  static constexpr uint64_t kNone = ~uint64_t{0};

  struct alignas(64) Page {
    Page* previous;
    Page* next;
    uint64_t base;
    /// While its octets are one run, as they are in order, the page has only these bounds and no bits.
    uint16_t run_start;
    uint16_t run_end;
    bool scattered;
    alignas(64) std::array<uint8_t, kPageSize> octets;
    std::array<uint64_t, kPageSize / 64> present;
  };

  /// Stores the octets that are not yet present: the first copy wins. False, with none stored, without pages.
  bool add(BlockPool& pool, Priority priority, uint64_t offset, Bytes octets);
  /// Replaces octets that are present.
  void overwrite(uint64_t offset, Bytes octets);
  /// Whether an octet that is present differs.
  bool conflicts(uint64_t offset, Bytes octets) const;
  /// The same for the part of `octets` that lies from `from` to `to`.
  bool conflicts_between(uint64_t from, uint64_t to, uint64_t offset, Bytes octets) const {
    from = std::max(from, offset);
    to = std::min(to, offset + octets.size());
    return from < to && conflicts(from, octets.subspan(from - offset, to - from));
  }

  bool has_all(uint64_t from, uint64_t to) const;
  /// The octets present from `offset` on, as far as the page's end.
  Bytes run_at(uint64_t offset) const;
  uint64_t next_present(uint64_t offset) const;
  /// Fills `to`; false if an octet is absent.
  bool copy(uint64_t offset, MutableBytes to) const;

  void drop_before(BlockPool& pool, uint64_t offset);
  /// Drops the pages that lie wholly between the two.
  void drop_between(BlockPool& pool, uint64_t from, uint64_t to);
  /// Drops every octet from `offset` on.
  void truncate(BlockPool& pool, uint64_t offset);
  void clear(BlockPool& pool) { drop_before(pool, kNone); }
  /// Starts to load what adding octets behind all others will touch.
  void prefetch_room(const BlockPool& pool, uint64_t offset, size_t size) const;
  /// Starts to load what drop_before() will read first.
  void prefetch_oldest() const {
    prefetch(first_);
    prefetch(last_);
  }

  bool operator==(const PageStore&) const = default;

 private:
  /// The last page that starts at or before `offset`, if any.
  Page* page_before(uint64_t offset) const;
  Page* find(uint64_t offset) const;
  /// For octets that continue the last page's run, and need at most one new page.
  bool append(BlockPool& pool, Priority priority, Bytes octets);
  bool ensure_page(BlockPool& pool, Priority priority, uint64_t base);

  Page* first_ = nullptr;
  Page* last_ = nullptr;
};

}  // namespace bgpsieve
