// The attribute table's flag and length rules, in a form that is applied without a branch.
#pragma once

#include <array>
#include <cstdint>

#include "dataplane/bgp/message_layout.hpp"

namespace bgpsieve {

constexpr uint64_t attribute_bit(unsigned code) { return uint64_t{1} << code; }

/// The attributes into whose values the kernels look. Any other that has rules for its value is left to the
/// cold path.
inline constexpr uint64_t kValuesChecked = attribute_bit(attr::origin) | attribute_bit(attr::as_path) |
                                           attribute_bit(attr::next_hop) | attribute_bit(attr::aggregator) |
                                           attribute_bit(attr::mp_reach) | attribute_bit(attr::mp_unreach);

/// Each column is indexed by type code, and fills two 512-bit registers. Code 0 has zeros throughout.
struct alignas(64) AttributeShapes {
  using Column = std::array<uint16_t, 64>;
  /// A longer list is left to the cold path, since the test for a multiple would not be exact.
  static constexpr uint16_t kLongestList = 4095;

  Column flags{};
  Column flag_mask{};  ///< The bits that may not vary.
  Column least{};
  Column spread{};  ///< The greatest length, less the least.
  /// ceil(2^16 / m), or zero for m = 1. Then n is a multiple of m if n * reciprocal, modulo 2^16, is less.
  Column reciprocal{};

  bool rejects(uint32_t attribute_flags, uint32_t code, uint32_t length) const {
    return (attribute_flags & flag_mask[code]) != flags[code] ||
           static_cast<uint16_t>(length - least[code]) > spread[code] ||
           static_cast<uint16_t>(length * reciprocal[code]) > static_cast<uint16_t>(reciprocal[code] - 1);
  }
};

extern const AttributeShapes kAttributeShapes;

}  // namespace bgpsieve
