// A filter for a few strings of three octets, which a kernel runs over whole segments. It may find one that
// is not there, the more often the more it holds, but misses none.
#pragma once

#include <array>

#include "dataplane/base/bytes.hpp"

namespace bgpsieve {

/// Each needle is in one of eight groups. For each of its places, and each value of an octet's two halves, a
/// table has the groups that allow that value there.
struct Needles {
  static constexpr size_t kSize = 3;
  using Table = std::array<uint8_t, 16>;

  /// Only the first `bits` of `octets` count, of 24 at most. Anything may follow them, also the input's end.
  void add(Bytes octets, size_t bits, unsigned group) {
    for (size_t nibble = 0; nibble < 2 * kSize; ++nibble) {
      const size_t known = std::min<size_t>(bits - std::min(bits, 4 * nibble), 4);
      const unsigned own = known == 0 ? 0 : octets[nibble / 2] >> (nibble % 2 == 0 ? 4 : 0) & 15;
      Table& table = (nibble % 2 == 0 ? high : low)[nibble / 2];
      for (unsigned value = 0; value < table.size(); ++value) {
        if ((value ^ own) >> (4 - known) == 0) table[value] |= static_cast<uint8_t>(1U << group % 8);
      }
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
