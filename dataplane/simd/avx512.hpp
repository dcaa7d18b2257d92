// AVX-512's primitives for skim.hpp. Mask registers let one load take a whole path or prefix list, and no
// more.
#pragma once

#include <immintrin.h>

#include <algorithm>

#include "dataplane/simd/skim.hpp"

// Per function, not per file: a shared inline function must never be emitted with these instructions.
#define BGPSIEVE_AVX512 gnu::target("avx512f,avx512bw,avx512vl,bmi,bmi2,movbe,popcnt")

namespace bgpsieve {

struct Avx512 {
  static constexpr size_t kLanes = 16;

  /// The lanes that hold the items from `first` up to `count`.
  [[BGPSIEVE_AVX512]] static __mmask16 lanes(size_t first, size_t count) {
    return static_cast<__mmask16>(_bzhi_u32(0xffff, static_cast<uint32_t>(std::min(count - first, kLanes))));
  }

  [[BGPSIEVE_AVX512]] static bool is_marker(const uint8_t* octets) {
    return _mm_test_all_ones(_mm_loadu_epi8(octets)) != 0;
  }

  [[BGPSIEVE_AVX512]] static bool opens_as_usual(const uint8_t* message) {
    const __m256i difference =
        _mm256_xor_si256(_mm256_loadu_epi8(message), _mm256_loadu_epi8(usual::kOpening.value.data()));
    return _mm256_testz_si256(difference, _mm256_loadu_epi8(usual::kOpening.mask.data())) != 0;
  }

  [[BGPSIEVE_AVX512]] static bool has_zero_as(const uint8_t* numbers, size_t count) {
    size_t first = 0;
    do {
      const __mmask16 mask = lanes(first, count);
      const __m512i path = _mm512_maskz_loadu_epi32(mask, numbers + 4 * first);
      if (_mm512_mask_testn_epi32_mask(mask, path, path) != 0) return true;
      first += kLanes;
    } while (first < count);
    return false;
  }

  /// Adds one to each of 32 counts whose bit is set.
  [[BGPSIEVE_AVX512]] static __m512i counted(__m512i counts, uint32_t seen) {
    return _mm512_mask_add_epi16(counts, seen, counts, _mm512_set1_epi16(1));
  }

  /// Of the up to sixteen prefixes that `mask` selects, a bit for each octet that rules one out.
  [[BGPSIEVE_AVX512]] static __mmask64 uneven_octets(const uint8_t* prefixes, __mmask16 mask) {
    const __m512i floor = _mm512_set1_epi32(kPrefixFloor);
    const __m512i shifted = _mm512_sub_epi8(_mm512_mask_loadu_epi32(floor, mask, prefixes), floor);
    return _mm512_cmpgt_epu8_mask(shifted, _mm512_set1_epi32(kPrefixSpread));
  }

  [[BGPSIEVE_AVX512]] static size_t count_three_octet(const uint8_t* prefixes, size_t most) {
    size_t first = 0;
    do {
      const __mmask64 uneven = uneven_octets(prefixes + 4 * first, lanes(first, most));
      if (uneven != 0) return first + _tzcnt_u64(uneven) / 4;
      first += kLanes;
    } while (first < most);
    return most;
  }
};

}  // namespace bgpsieve
