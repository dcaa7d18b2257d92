// The AVX-512 kernel.
#include "dataplane/simd/avx512_batch.hpp"
#include "dataplane/simd/md5_lanes.hpp"
#include "dataplane/simd/transit_shapes.hpp"

namespace bgpsieve {
namespace {

/// For fewer messages than this, the lanes' fixed cost is more than they save.
constexpr unsigned kSmallestBatch = 5;

[[BGPSIEVE_AVX512, gnu::flatten, gnu::noinline]] CleanRun skim_singly(Bytes input,
                                                                      const Expectations& expected,
                                                                      AttributeCounts& counts) {
  return Skimmer<Avx512>::skim(input, expected, counts);
}

[[BGPSIEVE_AVX512, gnu::flatten, gnu::noinline]] CleanRun skim_in_batches(Bytes input,
                                                                          const Expectations& expected,
                                                                          AttributeCounts& counts) {
  Avx512Batch batch;
  CleanRun run;
  for (unsigned count = Avx512Batch::kLanes; count == Avx512Batch::kLanes;) {
    count = batch.frame(input, run.size, expected);
    if (count < kSmallestBatch) break;
    const unsigned vouched = batch.vouch(count, expected);
    for (unsigned others = _bzhi_u32(~vouched, count); others != 0;) {
      const unsigned first = _tzcnt_u32(others);
      const unsigned end = first + _tzcnt_u32(~(others >> first));
      const CleanRun part =
          skim_singly(input.first(batch.start_of(end)).subspan(batch.start_of(first)), expected, counts);
      run.keepalives += part.keepalives;
      run.updates += part.updates;
      if (batch.start_of(first) + part.size != batch.start_of(end)) {
        run.updates += static_cast<uint16_t>(_mm_popcnt_u32(_bzhi_u32(vouched, first)));
        batch.count_attributes(_bzhi_u32(vouched, first), expected, counts);
        run.size = static_cast<uint32_t>(batch.start_of(first) + part.size);
        return run;
      }
      others &= ~0U << end;
    }
    run.updates += static_cast<uint16_t>(_mm_popcnt_u32(vouched));
    batch.count_attributes(vouched, expected, counts);
    run.size = static_cast<uint32_t>(batch.start_of(count));
  }
  const CleanRun rest = skim_singly(input.subspan(run.size), expected, counts);
  return {run.size + rest.size, static_cast<uint16_t>(run.updates + rest.updates),
          static_cast<uint16_t>(run.keepalives + rest.keepalives)};
}

CleanRun skim_avx512(Bytes input, const Expectations& expected, AttributeCounts& counts) {
  const bool several = input.size() >= kHeaderSize && length_of(input) < input.size();
  return several && Avx512Batch::suits(expected) ? skim_in_batches(input, expected, counts)
                                                 : skim_singly(input, expected, counts);
}

/// Each 32-bit lane gets the sum of its two words, less 0x8000 each, since the instruction takes them as
/// signed.
[[BGPSIEVE_AVX512]] __m512i pairs_of(__m512i block) {
  return _mm512_madd_epi16(block ^ _mm512_set1_epi16(-0x8000), _mm512_set1_epi16(1));
}
[[BGPSIEVE_AVX512]] uint64_t sum_avx512(Bytes input) {
  constexpr size_t kMostAtOnce = 1 << 15;  // So that no sum leaves 32 bits.
  uint64_t total = 0;
  while (!input.empty()) {
    const Bytes part = at_most(input, kMostAtOnce);
    const size_t whole = part.size() / 64;
    __m512i sums = pairs_of(
        _mm512_maskz_loadu_epi8(_bzhi_u64(~uint64_t{0}, part.size() % 64), part.data() + 64 * whole));
    for (size_t block = 0; block < whole; ++block)
      sums = _mm512_add_epi32(sums, pairs_of(_mm512_loadu_epi8(&part[64 * block])));
    const __m256i half = _mm256_add_epi32(_mm512_maskz_extracti64x4_epi64(15, sums, 0),
                                          _mm512_maskz_extracti64x4_epi64(15, sums, 1));
    __m128i quarter = _mm_add_epi32(_mm256_castsi256_si128(half), _mm256_extracti128_si256(half, 1));
    quarter = _mm_add_epi32(quarter, _mm_srli_si128(quarter, 8));
    total += static_cast<uint64_t>(int64_t{_mm_cvtsi128_si32(quarter)} + _mm_extract_epi32(quarter, 1)) +
             (whole + 1) * 32 * 0x8000;
    input = input.subspan(part.size());
  }
  return total;
}

[[BGPSIEVE_AVX512]] uint32_t find_suspects_avx512(std::span<const Bytes> frames, const PortSet& ports) {
  const std::optional<uint16_t> port = ports.only();
  if (!port) return find_suspects(frames, ports);
  const __m512i pick = _mm512_load_epi64(&kTransitShapes.pick);
  const __m512i mask = _mm512_load_epi64(&kTransitShapes.mask);
  const __m512i value = _mm512_load_epi64(&kTransitShapes.value);
  const __m256i bgp_port = _mm256_set1_epi16(static_cast<int16_t>(__builtin_bswap16(*port)));
  uint32_t suspects = 0;
  for (size_t i = 0; i < frames.size(); ++i) {
    const Bytes frame = frames[i];
    bool plain = false;
    if (frame.size() >= kShortestFrame) [[likely]] {
      const __m512i start = _mm512_maskz_broadcast_i32x4(0xffff, _mm_loadu_epi8(telling_octets(frame)));
      const __mmask8 shapes = _mm512_testn_epi64_mask(_mm512_shuffle_epi8(start, pick) ^ value, mask);
      const __mmask16 hits = _mm256_cmpeq_epi16_mask(_mm256_loadu_epi16(port_places(frame)), bgp_port);
      plain = shapes != 0 && hits == 0;
    }
    if (!plain) [[unlikely]]
      suspects |= 1U << i;
  }
  return suspects;
}

/// For each of 64 octets, the groups that allow it as a needle's octet number `place`.
[[BGPSIEVE_AVX512]] __m512i groups_of(__m512i octets, const Needles& needles, size_t place) {
  const __m512i high = _mm512_maskz_broadcast_i32x4(0xffff, _mm_loadu_epi8(needles.high[place].data()));
  const __m512i low = _mm512_maskz_broadcast_i32x4(0xffff, _mm_loadu_epi8(needles.low[place].data()));
  const __m512i half = _mm512_set1_epi8(15);
  return _mm512_shuffle_epi8(high, _mm512_srli_epi16(octets, 4) & half) &
         _mm512_shuffle_epi8(low, octets & half);
}

[[BGPSIEVE_AVX512, gnu::flatten]] size_t find_needle_avx512(Bytes input, const Needles& needles) {
  size_t at = 0;
  for (; at + 64 + Needles::kSize - 1 <= input.size(); at += 64) {
    const __mmask64 found =
        _mm512_test_epi8_mask(groups_of(_mm512_loadu_epi8(&input[at]), needles, 0) &
                                  groups_of(_mm512_loadu_epi8(&input[at + 1]), needles, 1),
                              groups_of(_mm512_loadu_epi8(&input[at + 2]), needles, 2));
    if (found != 0) return at + _tzcnt_u64(found);
  }
  for (; at < input.size(); at += 64) {
    __m512i all = _mm512_setzero_si512();
#pragma GCC unroll 3
    for (size_t place = 0; place < Needles::kSize; ++place) {
      const size_t from = std::min(at + place, input.size());
      const __mmask64 present = _bzhi_u64(~uint64_t{0}, static_cast<unsigned>(input.size() - from));
      const __m512i groups = groups_of(_mm512_maskz_loadu_epi8(present, input.data() + from), needles, place);
      all = place == 0 ? _mm512_maskz_mov_epi8(present, groups) : all & groups;
    }
    if (const __mmask64 found = _mm512_test_epi8_mask(all, all); found != 0) return at + _tzcnt_u64(found);
  }
  return input.size();
}

struct Avx512Md5 {
  using Words [[gnu::vector_size(64)]] = uint32_t;

  [[BGPSIEVE_AVX512]] static void load_quarters(Words& to, const uint8_t* const* blocks, size_t at) {
    __m512i all = _mm512_maskz_broadcast_i32x4(0xffff, _mm_loadu_epi8(blocks[0] + at));
    all = _mm512_inserti32x4(all, _mm_loadu_epi8(blocks[4] + at), 1);
    all = _mm512_inserti32x4(all, _mm_loadu_epi8(blocks[8] + at), 2);
    to = Words(_mm512_inserti32x4(all, _mm_loadu_epi8(blocks[12] + at), 3));
  }
  [[BGPSIEVE_AVX512]] static void interleave(Words& one, Words& other) {
    const auto low = Words(_mm512_maskz_unpacklo_epi32(0xffff, __m512i(one), __m512i(other)));
    other = Words(_mm512_maskz_unpackhi_epi32(0xffff, __m512i(one), __m512i(other)));
    one = low;
  }
};

[[BGPSIEVE_AVX512, gnu::flatten]] void md5_avx512(std::span<Md5Job> jobs) {
  Md5Lanes<Avx512Md5> lanes;
  lanes.digest(jobs);
}

bool has_avx512() {
  return __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl") && kAvx2Kernel.supported();
}

}  // namespace

const Kernel kAvx512Kernel{"avx512",   has_avx512,        skim_avx512, sum_avx512, find_suspects_avx512,
                           md5_avx512, find_needle_avx512};

}  // namespace bgpsieve
