// The kernel for any x86-64 CPU: the same algorithm, on 64-bit registers.
#include "dataplane/packet/transit.hpp"
#include "dataplane/simd/skim.hpp"

namespace bgpsieve {
namespace {

struct Scalar {
  static bool is_marker(const uint8_t* octets) { return bgpsieve::is_marker(octets); }

  static bool opens_as_usual(const uint8_t* message) {
    return is_marker(message) && usual::opens_so(message);
  }

  static bool has_zero_as(const uint8_t* numbers, size_t count) {
    for (size_t i = 0; i < count; ++i) {
      if (load<uint32_t>(numbers + 4 * i) == 0) return true;
    }
    return false;
  }

  /// A fixed stride pays even here: no load waits for the one before it.
  static size_t count_three_octet(const uint8_t* prefixes, size_t most) {
    size_t count = 0;
    while (count < most && prefixes[4 * count] - 17U <= 7 && prefixes[4 * count + 1] < 224) ++count;
    return count;
  }
};

[[gnu::flatten]] CleanRun skim_scalar(Bytes input, const Expectations& expected, AttributeCounts& counts) {
  return Skimmer<Scalar>::skim(input, expected, counts);
}

size_t find_needle_scalar(Bytes input, const Needles& needles) { return needles.find_from(input, 0); }

void md5_singly(std::span<Md5Job> jobs) {
  for (Md5Job& job : jobs) job.digest = md5_of(job);
}

}  // namespace

const Kernel kScalarKernel{"scalar",      [] { return true; }, skim_scalar,       sum_words,
                           find_suspects, md5_singly,          find_needle_scalar};

}  // namespace bgpsieve
