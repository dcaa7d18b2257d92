// A filter for a few strings of three octets, which a kernel runs over whole segments. It may find one that
// is not there, the more often the more it holds, but misses none.
#pragma once

#include <array>

#include "dataplane/base/bytes.hpp"

namespace bgpsieve {

/// Only the first `bits` of `octets` count, of 24 at most. Anything may follow them, also the input's end.
struct Needle {
  Bytes octets;
  size_t bits = 0;
};

/// Each needle is in one of eight groups. For each of its places, and each value of an octet's two halves, a
/// table has the groups that allow that value there.
struct Needles {
  static constexpr size_t kSize = 3;
  using Table = std::array<uint8_t, 16>;

  void add(const Needle& needle, unsigned group) {
    const Bytes octets = needle.octets;
    const auto bit = static_cast<uint8_t>(1U << group % 8);
    const auto allow = [bit](Table& table, unsigned first, unsigned count) {
      for (unsigned value = first; value < first + count; ++value) table[value] |= bit;
    };
#pragma GCC unroll 3
    for (size_t place = 0; place < kSize; ++place) {
      const size_t known = std::min<size_t>(needle.bits - std::min(needle.bits, 8 * place), 8);
      if (known == 8) [[likely]] {
        high[place][octets[place] >> 4] |= bit;
        low[place][octets[place] & 15] |= bit;
        continue;
      }
      const unsigned values = 256U >> known, first = known == 0 ? 0 : octets[place] & -values;
      allow(high[place], first >> 4, (values + 15) >> 4);
      allow(low[place], first & 15, std::min(values, 16U));
    }
  }

  /// The first place from `at` on where one may start, or the input's size.
  size_t find_from(Bytes input, size_t at) const {
    const auto groups = [&](size_t place) -> unsigned {
      const unsigned octet = at + place < input.size() ? input[at + place] : 0;
      return high[place][octet >> 4] & low[place][octet & 15];
    };
    while (at < input.size() && (groups(0) & groups(1) & groups(2)) == 0) ++at;
    return at;
  }

  std::array<Table, kSize> high{};
  std::array<Table, kSize> low{};
};

}  // namespace bgpsieve
