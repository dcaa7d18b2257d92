// How nearly every announcement starts: the marker, type 2, no withdrawals, ORIGIN, and AS_PATH's type.
#pragma once

#include "dataplane/bgp/message_layout.hpp"

namespace bgpsieve::usual {

// Offsets into such a message. From the path's length on, an extended length moves them by one.
inline constexpr size_t kType = kHeaderSize - 1;
inline constexpr size_t kOriginValue = kMinUpdateSize + 3;
inline constexpr size_t kPathFlags = kOriginValue + 1;
inline constexpr size_t kPathLength = kPathFlags + 2;  ///< Its low octet.
inline constexpr size_t kPathValue = kPathLength + 1;
inline constexpr size_t kFirstAs = kPathValue + 2;

/// The flags, type code and length of the NEXT_HOP that follows, as a little-endian load has them.
inline constexpr uint32_t kNextHopHeader = flag::transitive | attr::next_hop << 8 | 4 << 16;

struct alignas(32) Pattern {
  std::array<uint8_t, kFirstAs> mask{};
  std::array<uint8_t, kFirstAs> value{};

  constexpr void require(size_t at, uint8_t octet, uint8_t bits = 0xff) {
    mask[at] = bits;
    value[at] = octet;
  }
};

inline constexpr Pattern kOpening = [] {
  Pattern pattern;
  for (size_t at = 0; at < kMarkerSize; ++at) pattern.require(at, 0xff);
  pattern.require(kType, type::update);
  pattern.require(kHeaderSize, 0);
  pattern.require(kHeaderSize + 1, 0);
  pattern.require(kMinUpdateSize, flag::transitive);
  pattern.require(kMinUpdateSize + 1, attr::origin);
  pattern.require(kMinUpdateSize + 2, 1);
  pattern.require(kPathFlags, flag::transitive, 0xff ^ flag::extended_length);
  pattern.require(kPathFlags + 1, attr::as_path);
  return pattern;
}();

/// For a message of at least kFirstAs octets whose marker is good.
inline bool opens_so(const uint8_t* message) {
  const auto differs = [&](size_t at) {
    return (load<uint64_t>(message + at) & load<uint64_t>(&kOpening.mask[at])) ^
           load<uint64_t>(&kOpening.value[at]);
  };
  return (differs(kMarkerSize) | differs(kMarkerSize + 8)) == 0;
}

/// One if the path has an extended length, else zero.
inline size_t path_extension(const uint8_t* message) {
  return (message[kPathFlags] & flag::extended_length) >> 4;
}

}  // namespace bgpsieve::usual
