// Asking memory for what will be needed soon.
#pragma once

#include <cstddef>
#include <cstdint>

namespace bgpsieve {

inline constexpr size_t kCacheLine = 64;

/// Not __builtin_prefetch: GCC drops a call to a function that does nothing else. Any address will do.
inline void prefetch(const void* address) { asm volatile("prefetcht0 (%0)" : : "r"(address)); }

inline void prefetch(const void* start, size_t size) {
  const auto first = reinterpret_cast<uintptr_t>(start);
#pragma GCC unroll 4
  for (uintptr_t line = first - first % kCacheLine; line < first + size; line += kCacheLine)
    asm volatile("prefetcht0 (%0)" : : "r"(line));
}

/// The same for a size that is fixed, without a loop.
template <size_t kSize, class Object>
void prefetch_object(const Object* object) {
  const auto* first = reinterpret_cast<const char*>(object);
#pragma GCC unroll 16
  for (size_t at = 0; at < kSize; at += kCacheLine) asm volatile("prefetcht0 %a0" : : "p"(first + at));
  if (alignof(Object) < kCacheLine) asm volatile("prefetcht0 %a0" : : "p"(first + kSize - 1));
}

/// The object, in a register of its own. GCC would work out an array element's address anew for each use.
template <class Object>
Object& pinned(Object& object) {
  Object* address = &object;
  asm("" : "+r"(address));
  return *address;
}

}  // namespace bgpsieve
