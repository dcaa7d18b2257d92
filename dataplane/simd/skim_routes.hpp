// The kernels' rules for next hops and routes, family by family. skim.hpp lists the primitives.
#pragma once

#include <utility>

#include "dataplane/bgp/next_hop.hpp"
#include "dataplane/bgp/nlri.hpp"
#include "dataplane/simd/kernel.hpp"

namespace bgpsieve {

/// A prefix of 17 to 24 bits fills one 32-bit lane. Less the floor, no octet of it may exceed the spread: the
/// length is 17 to 24, and the first address octet below 224.
inline constexpr int kPrefixFloor = 17;
inline constexpr int kPrefixSpread = static_cast<int>(0xffffdf07);

template <class Isa>
class RouteSkimmer {
 public:
  static bool is_clean_ipv4_next_hop(uint32_t hop, const Expectations& expected) {
    const uint32_t first_octet = hop >> 24;
    return first_octet - 1 < 223 && first_octet != 127 && hop != expected.ipv4_receiver &&
           ((hop & expected.ipv4_subnet_mask) == expected.ipv4_subnet || hop == expected.ipv4_sender);
  }

  static bool are_clean_ipv4_prefixes(Bytes prefixes, const Expectations& expected) {
    if (expected.ipv4_path_ids != PathIds::absent)
      return are_clean_prefixes<32>(prefixes, expected.ipv4_path_ids);
    size_t at = 4 * Isa::count_three_octet(prefixes.data(), prefixes.size() / 4);
    while (at != prefixes.size()) [[unlikely]] {
        if (!skip_clean_prefix<32>(prefixes, at)) return false;
        at += 4 * Isa::count_three_octet(prefixes.data() + at, (prefixes.size() - at) / 4);
      }
    return true;
  }

  /// The value of MP_REACH_NLRI. One without routes is left to the cold path.
  static bool is_clean_reach(Bytes value, const Expectations& expected) {
    constexpr size_t kFixedSize = 5;
    if (value.size() < kFixedSize || value.size() <= kFixedSize + value[3]) return false;
    const Bytes hop = value.subspan(4, value[3]);
    const Bytes routes = value.subspan(kFixedSize + hop.size());
    if (is_of(kIpv6Unicast, value, expected))
      return is_clean_ipv6_next_hop(hop, expected) && are_clean_prefixes<128>(routes, expected.ipv6_path_ids);
    if (is_of(kIpv4Unicast, value, expected)) {
      return (hop.size() == 4 ? is_clean_ipv4_next_hop(be32(hop.data()), expected)
                              : (expected.ipv6_next_hop & bit_of(kIpv4Unicast)) != 0 &&
                                    is_clean_ipv6_next_hop(hop, expected)) &&
             are_clean_ipv4_prefixes(routes, expected);
    }
    const Family* family = find_family(be16(value.data()), value[2]);
    return family != nullptr && next_hop_length_fits(*family, hop.size(), expected.ipv6_next_hop) &&
           are_clean_routes({family, routes, false}, expected);
  }

  /// The value of MP_UNREACH_NLRI.
  static bool is_clean_unreach(Bytes value, const Expectations& expected) {
    if (value.size() < 3) return false;
    if (is_of(kIpv6Unicast, value, expected))
      return are_clean_prefixes<128>(value.subspan(3), expected.ipv6_path_ids);
    const Family* family = find_family(be16(value.data()), value[2]);
    return family != nullptr && are_clean_routes({family, value.subspan(3), true}, expected);
  }

 private:
  static constexpr size_t kPathIdSize = 4;

  static bool is_of(const Family& family, Bytes value, const Expectations& expected) {
    return be24(value.data()) == (uint32_t{family.afi} << 8 | family.safi) &&
           (expected.families & bit_of(family)) != 0;
  }

  static bool is_clean_ipv6_next_hop(Bytes hops, const Expectations& expected) {
    if (hops.size() != 16 && hops.size() != 32) return false;
    // Of a global and a link-local address, the global one may be left unspecified.
    const bool unspecified = (load<uint64_t>(hops.data()) | load<uint64_t>(&hops[8])) == 0;
    const Address hop = Address::v6(unspecified ? hops.last(16).data() : hops.data());
    if (hop.octets[0] == 0xff || hop.high() == 0 || hop == expected.receiver) return false;
    return !expected.has_ipv6_subnet || hop == expected.sender || is_link_local(hop.octets) ||
           expected.ipv6_subnet.contains(hop);
  }

  template <size_t kMaxBits>
  static bool skip_clean_prefix(Bytes prefixes, size_t& at) {
    constexpr uint8_t kFirstMulticast = kMaxBits == 32 ? 224 : 255;
    const size_t bits = prefixes[at];
    const size_t start = std::exchange(at, at + 1 + (bits + 7) / 8);
    return bits <= kMaxBits && at <= prefixes.size() && (bits == 0 || prefixes[start + 1] < kFirstMulticast);
  }

  template <size_t kMaxBits>
  static bool are_clean_prefixes(Bytes prefixes, PathIds path_ids) {
    if (path_ids == PathIds::unknown) return prefixes.empty();
    const size_t id_size = path_ids == PathIds::present ? kPathIdSize : 0;
    for (size_t at = 0; at != prefixes.size();) {
      at += id_size;
      if (at >= prefixes.size() || !skip_clean_prefix<kMaxBits>(prefixes, at)) return false;
    }
    return true;
  }

  /// Whether each route can be read as one label, a distinguisher and a prefix.
  static bool are_usual_vpn_routes(const RouteField& field, size_t id_size) {
    constexpr size_t kFrontBits = 8 * (kLabelSize + kDistinguisherSize);
    const size_t most_bits = field.family->address_bits();
    size_t at = id_size;
    for (; at < field.routes.size(); at += 1 + (field.routes[at] + 7U) / 8 + id_size) {
      if (field.routes[at] - kFrontBits > most_bits) return false;
    }
    return at == field.routes.size() + id_size;
  }

  /// Whether each is a MAC/IP advertisement with one label (RFC 7432 7.2).
  static bool are_usual_evpn_routes(Bytes routes, size_t id_size) {
    constexpr size_t kMacLength = 24, kIpLength = 31, kSizeWithoutIp = 35;
    for (size_t at = 0; at != routes.size();) {
      if (routes.size() - at < id_size + kSizeWithoutIp) return false;
      const uint8_t* route = &routes[at + id_size];
      const size_t ip_bits = route[kIpLength];
      const size_t size = route[1] + 2U;
      at += id_size + size;
      if (route[0] != 2 || route[kMacLength] != 48 || (ip_bits != 32 && ip_bits != 0 && ip_bits != 128) ||
          size != kSizeWithoutIp + ip_bits / 8 || at > routes.size())
        return false;
    }
    return true;
  }

  /// For all but unicast announcements, a route's syntax is the only rule.
  static bool are_clean_routes(const RouteField& field, const Expectations& expected) {
    const FamilySet family = bit_of(*field.family);
    if ((expected.families & family) == 0) return false;
    if ((expected.path_ids_known & family) == 0) return field.routes.empty();
    const size_t id_size = (expected.path_ids_present & family) != 0 ? kPathIdSize : 0;
    const RouteFormat format = field.family->format;
    return (format == RouteFormat::vpn && are_usual_vpn_routes(field, id_size)) ||
           (format == RouteFormat::evpn && are_usual_evpn_routes(field.routes, id_size)) ||
           is_well_formed(field, id_size != 0);
  }
};

}  // namespace bgpsieve
