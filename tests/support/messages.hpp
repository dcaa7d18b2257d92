// Builders of BGP messages, for tests, fuzzers and benchmarks.
#pragma once

#include <string_view>
#include <vector>

#include "dataplane/base/address.hpp"
#include "dataplane/bgp/message_layout.hpp"

namespace bgpsieve::test {

using Octets = std::vector<uint8_t>;

inline Octets operator+(Octets one, const Octets& other) {
  one.insert(one.end(), other.begin(), other.end());
  return one;
}
inline Octets& operator+=(Octets& one, const Octets& other) { return one = std::move(one) + other; }
inline Octets copy_of(Bytes octets) { return {octets.begin(), octets.end()}; }

/// Spaces are ignored.
Octets hex(std::string_view digits);
Octets u16(size_t value);
Octets u32(uint64_t value);
Address address(const char* text);

Octets message(uint8_t message_type, const Octets& body = {});
inline Octets keepalive() { return message(type::keepalive); }
/// With an extended length if the flags or the size ask for one.
Octets attribute(uint8_t flags, uint8_t code, const Octets& value = {});
Octets update(const Octets& attributes, const Octets& nlri = {}, const Octets& withdrawn = {});
Octets as_sequence(const std::vector<uint32_t>& path, size_t as_size = 4);
/// A /24 within 198.18.0.0/15.
Octets prefix(unsigned number);

Octets capability_of(uint8_t code, const Octets& value = {});
/// `capabilities` go into one parameter; with none, there is no parameter.
Octets open(uint32_t asn, uint32_t identifier, const Octets& capabilities, uint16_t hold_time = 90);
/// With IPv4 and IPv6 unicast, four-octet AS numbers, and `more`.
Octets usual_open(uint32_t asn, const Octets& more = {}, uint16_t hold_time = 90);

/// ORIGIN, the path 65001 64500, and NEXT_HOP 192.0.2.1.
Octets usual_attributes(uint8_t origin = 0);
inline Octets good_update(unsigned number = 1, const Octets& more = {}) {
  return update(usual_attributes() + more, prefix(number));
}
/// ORIGIN 3: `treat-as-withdraw`.
inline Octets bad_origin_update(unsigned number = 1, const Octets& more = {}) {
  return update(usual_attributes(3) + more, prefix(number));
}
/// A prefix of 33 bits: `session-reset`.
inline Octets fatal_update(const Octets& more = {}) {
  return update(usual_attributes() + more, hex("21 c613000000"));
}

}  // namespace bgpsieve::test
