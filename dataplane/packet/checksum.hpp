// The Internet checksum (RFC 1071). Sums are taken in host order, which gives the same result.
#pragma once

#include "dataplane/base/address.hpp"

namespace bgpsieve {

inline constexpr uint8_t kTcp = 6, kUdp = 17, kGre = 47;
// IPv6's extension headers (RFC 8200 4).
inline constexpr uint8_t kHopByHop = 0, kRouting = 43, kFragment = 44, kAuthentication = 51,
                         kDestinationOptions = 60;

using SumWords = uint64_t (*)(Bytes);

inline uint64_t sum_words(Bytes input) {
  uint64_t sum = 0;
  size_t at = 0;
#pragma GCC unroll 5
  for (; at + 4 <= input.size(); at += 4) sum += load<uint32_t>(&input[at]);
  if (at + 2 <= input.size()) sum += load<uint16_t>(&input[at]);
  if (input.size() % 2 != 0) sum += input.back();
  return sum;
}

inline uint16_t fold(uint64_t sum) {
  sum = (sum & 0xffffffff) + (sum >> 32);
  sum = (sum & 0xffff) + (sum >> 16);
  sum = (sum & 0xffff) + (sum >> 16);
  return static_cast<uint16_t>(sum + (sum >> 16));
}

/// Whether a sum that is not zero folds to ffff, as that of words with a right checksum does.
inline bool is_balanced(uint64_t sum) { return sum % 0xffff == 0; }

/// The ffff of a mapped IPv4 address is zero in this arithmetic, so one sum serves both families.
inline uint64_t pseudo_header_sum(const Address& source, const Address& destination, size_t tcp_size) {
  const auto halves = [](uint64_t word) { return (word & 0xffffffff) + (word >> 32); };
  uint64_t sum = halves(source.low()) + halves(destination.low()) + (uint64_t{kTcp} << 8) +
                 __builtin_bswap32(static_cast<uint32_t>(tcp_size));
  if ((source.high() | destination.high()) != 0) sum += halves(source.high()) + halves(destination.high());
  return sum;
}

}  // namespace bgpsieve
