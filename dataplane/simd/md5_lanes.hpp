// MD5 (RFC 1321) of many inputs at once, one in each 32-bit lane. One input is serial, so this is the only
// way to use a wide register. An instruction set supplies:
//
//   Words                          its vector of 32-bit numbers
//   load_quarters(v, blocks, at)   16 octets from each of blocks[0], blocks[4], ... into the 128-bit parts
//   interleave(a, b)               within each such part: a0 b0 a1 b1 into a, and a2 b2 a3 b3 into b
#pragma once

#include <utility>

#include "dataplane/packet/md5.hpp"

namespace bgpsieve {

/// A job's padded input, as runs of whole blocks. Only its two ends are copied.
class Md5Blocks {
 public:
  static constexpr size_t kSize = 64;

  static size_t count_for(const Md5Job& job) {
    return (job.headers_size + job.payload.size() + job.key.size() + 8) / kSize + 1;
  }

  void start(const Md5Job& job) {
    const Bytes first = at_most(job.payload, kSize - job.headers_size);
    const Bytes rest = job.payload.subspan(first.size());
    middle_ = rest.first(rest.size() / kSize * kSize);
    ends_ = {};
    uint8_t* end = put(put(ends_.data(), job.parts()[0]), first);
    end = put(put(end, rest.subspan(middle_.size())), job.key);
    *end = 0x80;
    const size_t size = count_for(job) * kSize - middle_.size();
    store(&ends_[size - 8], uint64_t{8} * (job.headers_size + job.payload.size() + job.key.size()));
    run = Bytes(ends_).first(middle_.empty() ? size : kSize);
    last_ = Bytes(ends_).first(size).subspan(run.size());
  }
  /// Once `run` is empty. False at the end.
  bool take_next_run() {
    run = std::exchange(middle_.empty() ? last_ : middle_, {});
    return !run.empty();
  }

  Bytes run;

 private:
  Bytes middle_;
  Bytes last_;
  /// The first block, and behind it the last ones: less than a block of payload, the key and the padding.
  std::array<uint8_t, 4 * kSize> ends_;
  static_assert(kSize - 1 + Md5Key::kMaxSize + 9 <= 3 * kSize);
};

template <class Isa>
class Md5Lanes {
 public:
  void digest(std::span<Md5Job> jobs) {
    if (!fills_lanes(jobs)) {
      for (Md5Job& job : jobs) job.digest = md5_of(job);
      return;
    }
    for (;;) {
      Bytes shortest;
      for (size_t lane = 0; lane < kLanes; ++lane) {
        if (inputs_[lane].run.empty()) go_on(lane, jobs);
        const Bytes run = inputs_[lane].run;
        if (!run.empty() && (shortest.empty() || run.size() < shortest.size())) shortest = run;
      }
      if (shortest.empty()) return;
      std::array<const uint8_t*, kLanes> blocks;
      for (size_t lane = 0; lane < kLanes; ++lane) {
        Bytes& run = inputs_[lane].run;
        blocks[lane] = run.empty() ? shortest.data() : run.data();  // An idle lane needs something to read.
        run = run.subspan(std::min(run.size(), shortest.size()));
      }
      for (size_t at = 0; at < shortest.size(); at += Md5Blocks::kSize) add_block(blocks.data(), at);
    }
  }

 private:
  using Words = typename Isa::Words;
  using State = std::array<Words, 4>;
  using Block = std::array<Words, 16>;
  static constexpr size_t kLanes = sizeof(Words) / 4;
  static constexpr std::array<uint32_t, 4> kStart{0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476};
  static constexpr std::array<uint32_t, 64> kSines{
      0xd76aa478, 0xe8c7b756, 0x242070db, 0xc1bdceee, 0xf57c0faf, 0x4787c62a, 0xa8304613, 0xfd469501,
      0x698098d8, 0x8b44f7af, 0xffff5bb1, 0x895cd7be, 0x6b901122, 0xfd987193, 0xa679438e, 0x49b40821,
      0xf61e2562, 0xc040b340, 0x265e5a51, 0xe9b6c7aa, 0xd62f105d, 0x02441453, 0xd8a1e681, 0xe7d3fbc8,
      0x21e1cde6, 0xc33707d6, 0xf4d50d87, 0x455a14ed, 0xa9e3e905, 0xfcefa3f8, 0x676f02d9, 0x8d2a4c8a,
      0xfffa3942, 0x8771f681, 0x6d9d6122, 0xfde5380c, 0xa4beea44, 0x4bdecfa9, 0xf6bb4b60, 0xbebfbc70,
      0x289b7ec6, 0xeaa127fa, 0xd4ef3085, 0x04881d05, 0xd9d4d039, 0xe6db99e5, 0x1fa27cf8, 0xc4ac5665,
      0xf4292244, 0x432aff97, 0xab9423a7, 0xfc93a039, 0x655b59c3, 0x8f0ccc92, 0xffeff47d, 0x85845dd1,
      0x6fa87e4f, 0xfe2ce6e0, 0xa3014314, 0x4e0811a1, 0xf7537e82, 0xbd3af235, 0x2ad7d2bb, 0xeb86d391};
  static constexpr std::array<unsigned, 16> kRotations{7, 12, 17, 22, 5, 9,  14, 20,
                                                       4, 11, 16, 23, 6, 10, 15, 21};

  /// A block in every lane takes about as long as two blocks alone.
  static bool fills_lanes(std::span<const Md5Job> jobs) {
    size_t total = 0, longest = 0;
    for (const Md5Job& job : jobs) {
      total += Md5Blocks::count_for(job);
      longest = std::max(longest, Md5Blocks::count_for(job));
    }
    return total > 2 * longest;
  }

  void go_on(size_t lane, std::span<Md5Job>& waiting) {
    if (jobs_[lane] != nullptr && inputs_[lane].take_next_run()) return;
    if (Md5Job* done = std::exchange(jobs_[lane], nullptr)) {
      for (size_t i = 0; i < 4; ++i) store(&done->digest[4 * i], uint32_t{state_[i][lane]});
    }
    if (waiting.empty()) return;
    jobs_[lane] = waiting.data();
    waiting = waiting.subspan(1);
    inputs_[lane].start(*jobs_[lane]);
    for (size_t i = 0; i < 4; ++i) state_[i][lane] = kStart[i];
  }

  template <size_t kStep>
  static void step(State& state, const Block& words) {
    constexpr size_t kRound = kStep / 16;
    constexpr std::array<size_t, 4> kWordOf{kStep, 5 * kStep + 1, 3 * kStep + 5, 7 * kStep};
    constexpr unsigned kRotation = kRotations[4 * kRound + kStep % 4];
    Words& a = state[(64 - kStep) % 4];
    const Words &b = state[(65 - kStep) % 4], &c = state[(66 - kStep) % 4], &d = state[(67 - kStep) % 4];
    a += words[kWordOf[kRound] % 16] + kSines[kStep];
    if constexpr (kRound == 0) a += d ^ (b & (c ^ d));
    if constexpr (kRound == 1) a += c ^ (d & (b ^ c));
    if constexpr (kRound == 2) a += b ^ c ^ d;
    if constexpr (kRound == 3) a += c ^ (b | ~d);
    a = (a << kRotation | a >> (32 - kRotation)) + b;
  }
  template <size_t... kSteps>
  static void steps(State& state, const Block& words, std::index_sequence<kSteps...>) {
    (step<kSteps>(state, words), ...);
  }

  void add_block(const uint8_t* const* blocks, size_t at) {
    Block words;
#pragma GCC unroll 4
    for (size_t first = 0; first < 16; first += 4) {
      Words* four = &words[first];
#pragma GCC unroll 4
      for (size_t i = 0; i < 4; ++i) Isa::load_quarters(four[i], blocks + i, at + 4 * first);
      Isa::interleave(four[0], four[2]);
      Isa::interleave(four[1], four[3]);
      Isa::interleave(four[0], four[1]);
      Isa::interleave(four[2], four[3]);
    }
    State state{state_[0], state_[1], state_[2], state_[3]};
    steps(state, words, std::make_index_sequence<64>());
#pragma GCC unroll 4
    for (size_t i = 0; i < 4; ++i) state_[i] += state[i];
  }

  State state_{};
  std::array<Md5Job*, kLanes> jobs_{};
  std::array<Md5Blocks, kLanes> inputs_;
};

}  // namespace bgpsieve
