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

/// For an offset that is fixed, which then goes into the instruction. Clang has no such operand.
inline void prefetch_at(const char* start, size_t offset) {
#ifdef __clang__
  __builtin_prefetch(start + offset);
#else
  asm volatile("prefetcht0 %a0" : : "p"(start + offset));
#endif
}

/// All of an object whose size is fixed, without a loop.
template <size_t kSize, class Object>
void prefetch_object(const Object* object) {
  const auto* first = reinterpret_cast<const char*>(object);
#pragma GCC unroll 16
  for (size_t at = 0; at < kSize; at += kCacheLine) prefetch_at(first, at);
  if (alignof(Object) < kCacheLine) prefetch_at(first, kSize - 1);
}

/// The object, in a register of its own. GCC would work out an array element's address anew for each use.
template <class Object>
Object& pinned(Object& object) {
  Object* address = &object;
  asm("" : "+r"(address));
  return *address;
}

}  // namespace bgpsieve
