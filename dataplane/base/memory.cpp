#include "dataplane/base/memory.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cerrno>
#include <string>
#include <system_error>

namespace bgpsieve {

namespace {

/// Clearing a huge page costs less than the faults of 64 small ones, of which a hash table soon touches all.
/// Linux aligns a mapping of whole huge pages.
size_t size_to_map(size_t size, Paging paging) {
  constexpr size_t kHugePage = 2 << 20;
  if (paging != Paging::on_demand || size < kHugePage / 8) return std::max<size_t>(size, 1);
  return (size + kHugePage - 1) / kHugePage * kHugePage;
}

}  // namespace

Region::Region(size_t size, Paging paging) : size_(size_to_map(size, paging)) {
  void* mapping =
      mmap(nullptr, size_, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (mapping == MAP_FAILED) {
    throw std::system_error(errno, std::generic_category(),
                            "cannot reserve " + std::to_string(size_ >> 20) + " MiB; lower the [limits]");
  }
  constexpr size_t kPageSize = 4096;
  data_ = static_cast<uint8_t*>(mapping);
  // Only a hint: fewer page faults and TLB misses where the kernel takes it.
  if (paging != Paging::sparse) madvise(data_, size_, MADV_HUGEPAGE);
  for (size_t at = 0; paging == Paging::resident && at < size_; at += kPageSize) data_[at] = 0;
}

Region::~Region() { munmap(data_, size_); }

}  // namespace bgpsieve
