// The AVX2 kernel. Its masked loads have 32-bit lanes, which suits AS numbers and the commonest prefixes.
#include <immintrin.h>

#include "dataplane/simd/md5_lanes.hpp"
#include "dataplane/simd/skim.hpp"
#include "dataplane/simd/transit_shapes.hpp"

// Per function, not per file: a shared inline function must never be emitted with these instructions.
#define BGPSIEVE_AVX2 gnu::target("avx2,bmi,bmi2,movbe")

namespace bgpsieve {
namespace {

constexpr size_t kMostSummed = 1 << 15;

struct Avx2 {
  static constexpr size_t kLanes = 8;

  [[BGPSIEVE_AVX2]] static __m256i load_all(const uint8_t* from) {
    return _mm256_loadu_si256(reinterpret_cast<const __m256i*>(from));
  }

  /// All ones in the first `count` lanes, of eight at most.
  [[BGPSIEVE_AVX2]] static __m256i lanes(size_t count) {
    alignas(64) static constexpr std::array<int, 2 * kLanes> kEdge{-1, -1, -1, -1, -1, -1, -1, -1};
    return load_all(reinterpret_cast<const uint8_t*>(&kEdge[kLanes] - count));
  }

  [[BGPSIEVE_AVX2]] static __m256i load_lanes(const uint8_t* items, __m256i mask) {
    return _mm256_maskload_epi32(reinterpret_cast<const int*>(items), mask);
  }

  [[BGPSIEVE_AVX2]] static bool is_marker(const uint8_t* octets) {
    return _mm_test_all_ones(_mm_loadu_si128(reinterpret_cast<const __m128i*>(octets))) != 0;
  }

  [[BGPSIEVE_AVX2]] static bool opens_as_usual(const uint8_t* message) {
    const __m256i difference = _mm256_xor_si256(load_all(message), load_all(usual::kOpening.value.data()));
    return _mm256_testz_si256(difference, load_all(usual::kOpening.mask.data())) != 0;
  }

  [[BGPSIEVE_AVX2]] static bool has_zero_as(const uint8_t* numbers, size_t count) {
    for (; count > kLanes; count -= kLanes, numbers += 4 * kLanes) [[unlikely]] {
        if (_mm256_movemask_epi8(_mm256_cmpeq_epi32(load_all(numbers), _mm256_setzero_si256())) != 0)
          return true;
      }
    const __m256i mask = lanes(count);
    return _mm256_testz_si256(_mm256_cmpeq_epi32(load_lanes(numbers, mask), _mm256_setzero_si256()), mask) ==
           0;
  }

  /// Not zero in the lane of each prefix that is of another kind.
  [[BGPSIEVE_AVX2]] static __m256i excess_of(__m256i prefixes) {
    return _mm256_subs_epu8(_mm256_sub_epi8(prefixes, _mm256_set1_epi32(kPrefixFloor)),
                            _mm256_set1_epi32(kPrefixSpread));
  }

  [[BGPSIEVE_AVX2]] static size_t first_of(__m256i excess) {
    const __m256i even = _mm256_cmpeq_epi32(excess, _mm256_setzero_si256());
    return _tzcnt_u32(~static_cast<unsigned>(_mm256_movemask_ps(_mm256_castsi256_ps(even))));
  }

  [[BGPSIEVE_AVX2]] static size_t count_three_octet(const uint8_t* prefixes, size_t most) {
    size_t first = 0;
    for (; most - first > kLanes; first += kLanes) [[unlikely]] {
        const __m256i excess = excess_of(load_all(prefixes + 4 * first));
        if (_mm256_testz_si256(excess, excess) == 0) return first + first_of(excess);
      }
    const __m256i mask = lanes(most - first);
    const __m256i excess = excess_of(load_lanes(prefixes + 4 * first, mask));
    return _mm256_testz_si256(excess, mask) != 0 ? most : first + first_of(excess);
  }
};

[[BGPSIEVE_AVX2, gnu::flatten]] CleanRun skim_avx2(Bytes input, const Expectations& expected,
                                                   AttributeCounts& counts) {
  return Skimmer<Avx2>::skim(input, expected, counts);
}

/// Each 32-bit lane gets the sum of its two words, less 0x8000 each, since the instruction takes them as
/// signed.
[[BGPSIEVE_AVX2]] __m256i word_pairs_of(__m256i block) {
  return _mm256_madd_epi16(block ^ _mm256_set1_epi16(-0x8000), _mm256_set1_epi16(1));
}

/// For an even size, from 32 to 32,768 octets. More could leave the lanes' 32 bits.
[[BGPSIEVE_AVX2]] uint64_t sum_even(const uint8_t* start, size_t size) {
  // The blocks are counted from the end. What is left before them is the start of one more, under a mask.
  static constexpr std::array<uint64_t, 8> kFrontMask{~0UL, ~0UL, ~0UL, ~0UL};
  const uint8_t* const end = start + size;
  const uint8_t* const first_long = start + size % 128;
  const auto* mask = reinterpret_cast<const uint8_t*>(kFrontMask.data()) + 32 - size % 32;
  __m256i sums = word_pairs_of(Avx2::load_all(start) & Avx2::load_all(mask));
#pragma GCC unroll 1
  for (start += size % 32; start != first_long; start += 32)
    sums = _mm256_add_epi32(sums, word_pairs_of(Avx2::load_all(start)));
  for (; start != end; start += 128) {
#pragma GCC unroll 4
    for (size_t at = 0; at < 128; at += 32)
      sums = _mm256_add_epi32(sums, word_pairs_of(Avx2::load_all(start + at)));
  }
  __m128i half = _mm_add_epi32(_mm256_castsi256_si128(sums), _mm256_extracti128_si256(sums, 1));
  half = _mm_add_epi32(half, _mm_srli_si128(half, 8));
  half = _mm_add_epi32(half, _mm_srli_si128(half, 4));
  return static_cast<uint64_t>(int64_t{_mm_cvtsi128_si32(half)}) + (size / 32 + 1) * 16 * 0x8000;
}

[[BGPSIEVE_AVX2, gnu::noinline]] uint64_t sum_in_parts(Bytes input) {
  uint64_t total = 0;
  for (size_t size = 0; input.size() >= 32; input = input.subspan(size))
    total += sum_even(input.data(), size = std::min(input.size(), kMostSummed) / 2 * 2);
  return total + sum_words(input);
}

[[BGPSIEVE_AVX2, gnu::flatten]] uint64_t sum_avx2(Bytes input) {
  if (input.size() < 32 || input.size() > kMostSummed) return sum_in_parts(input);
  return sum_even(input.data(), input.size() / 2 * 2) + input.size() % 2 * input.back();
}

/// For each of 32 places, the groups that allow what stands there as a needle's octet number `place`.
[[BGPSIEVE_AVX2]] __m256i groups_at(const uint8_t* first, const Needles& needles, size_t place) {
  const __m256i octets = Avx2::load_all(first + place);
  const __m256i high = _mm256_broadcastsi128_si256(load<__m128i>(needles.high[place].data()));
  const __m256i low = _mm256_broadcastsi128_si256(load<__m128i>(needles.low[place].data()));
  const __m256i half = _mm256_set1_epi8(15);
  return _mm256_shuffle_epi8(high, _mm256_srli_epi16(octets, 4) & half) &
         _mm256_shuffle_epi8(low, octets & half);
}

[[BGPSIEVE_AVX2, gnu::flatten]] size_t find_needle_avx2(Bytes input, const Needles& needles) {
  constexpr size_t kReach = 32 + Needles::kSize - 1;
  if (input.size() < kReach) return needles.find_from(input, 0);
  const size_t last = input.size() - kReach;
  for (size_t at = 0;; at = std::min(at + 32, last)) {
    const __m256i groups = groups_at(&input[at], needles, 0) & groups_at(&input[at], needles, 1) &
                           groups_at(&input[at], needles, 2);
    if (_mm256_testz_si256(groups, groups) == 0)
      return at + _tzcnt_u32(~static_cast<unsigned>(
                      _mm256_movemask_epi8(_mm256_cmpeq_epi8(groups, _mm256_setzero_si256()))));
    if (at == last) return needles.find_from(input, at + 32);
  }
}

struct Avx2Md5 {
  using Words [[gnu::vector_size(32)]] = uint32_t;

  [[BGPSIEVE_AVX2]] static void load_quarters(Words& to, const uint8_t* const* blocks, size_t at) {
    to = Words(_mm256_loadu2_m128i(reinterpret_cast<const __m128i*>(blocks[4] + at),
                                   reinterpret_cast<const __m128i*>(blocks[0] + at)));
  }
  [[BGPSIEVE_AVX2]] static void interleave(Words& one, Words& other) {
    const auto low = Words(_mm256_unpacklo_epi32(__m256i(one), __m256i(other)));
    other = Words(_mm256_unpackhi_epi32(__m256i(one), __m256i(other)));
    one = low;
  }
};

[[BGPSIEVE_AVX2, gnu::flatten]] void md5_avx2(std::span<Md5Job> jobs) {
  Md5Lanes<Avx2Md5> lanes;
  lanes.digest(jobs);
}

/// Of four shapes from `first` on, all ones in the lane of each that these telling octets have.
[[BGPSIEVE_AVX2]] __m256i matching_shapes(__m256i octets, size_t first) {
  const __m256i picked = _mm256_shuffle_epi8(octets, Avx2::load_all(kTransitShapes.pick[first].data()));
  return _mm256_cmpeq_epi64(
      picked & Avx2::load_all(kTransitShapes.mask[first].data()),
      Avx2::load_all(kTransitShapes.value[first].data()) & Avx2::load_all(kTransitShapes.mask[first].data()));
}

[[BGPSIEVE_AVX2]] uint32_t find_suspects_avx2(std::span<const Bytes> frames, const PortSet& ports) {
  const std::optional<uint16_t> port = ports.only();
  if (!port) return find_suspects(frames, ports);
  const __m256i bgp_port = _mm256_set1_epi16(static_cast<int16_t>(__builtin_bswap16(*port)));
  uint32_t suspects = 0;
  for (size_t i = 0; i < frames.size(); ++i) {
    const Bytes frame = frames[i];
    bool plain = false;
    if (frame.size() >= kShortestFrame) [[likely]] {
      const __m256i octets = _mm256_broadcastsi128_si256(
          _mm_loadu_si128(reinterpret_cast<const __m128i*>(telling_octets(frame))));
      const __m256i shapes = matching_shapes(octets, 0) | matching_shapes(octets, 4);
      const __m256i hits = _mm256_cmpeq_epi16(Avx2::load_all(port_places(frame)), bgp_port);
      plain = _mm256_movemask_epi8(shapes) != 0 && _mm256_movemask_epi8(hits) == 0;
    }
    if (!plain) [[unlikely]]
      suspects |= 1U << i;
  }
  return suspects;
}

// Every CPU with AVX2 and BMI2 has MOVBE too.
bool has_avx2() { return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2"); }

}  // namespace

const Kernel kAvx2Kernel{"avx2",   has_avx2,        skim_avx2, sum_avx2, find_suspects_avx2,
                         md5_avx2, find_needle_avx2};

}  // namespace bgpsieve
