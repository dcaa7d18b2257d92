// The routes of an UPDATE, as far as they can be read.
#pragma once

#include "dataplane/bgp/bgp2.hpp"
#include "dataplane/bgp/nlri.hpp"

namespace bgpsieve {

/// Empty for any other message, and for one whose lengths overrun it.
inline std::optional<UpdateFields> fields_if_update(Bytes message, Profile profile) {
  const bool is_update =
      message.size() >= kHeaderSize && is_marker(message.data()) && type_of(message) == type::update;
  return is_update ? split_update(message, profile) : std::nullopt;
}

/// The withdrawn ones first. One that the UPDATE lacks is empty.
inline std::array<RouteField, 4> route_fields_of(const UpdateFields& fields) {
  std::array<RouteField, 4> lists{
      {{&kIpv4Unicast, fields.withdrawn, true}, {}, {&kIpv4Unicast, fields.nlri, false}, {}}};
  std::array<bool, 2> is_seen{};  // The first of each counts (RFC 7606 3g).
  AttributeWalk attributes(fields.attributes);
  for (Attribute attribute; attributes.next(attribute);) {
    const size_t reaches = attribute.code == attr::mp_reach ? 1 : 0;
    if (!is_multiprotocol(attribute.code) || std::exchange(is_seen[reaches], true)) continue;
    if (const std::optional<Multiprotocol> parts = split_multiprotocol(attribute))
      lists[1 + 2 * reaches] = parts->field;
  }
  return lists;
}

/// Calls `visit(family, route, is_withdrawn)`, for the withdrawn ones first, as a receiver takes them (RFC
/// 4271 4.3).
template <class Visit>
void for_each_route(const UpdateFields& fields, FamilySet add_path, Profile profile, Visit visit) {
  if (profile == Profile::rfc1163) {
    for (Bytes rest = fields.nlri; rest.size() >= 4; rest = rest.subspan(4)) {
      const unsigned bits = classful_bits(rest);
      visit(kIpv4Unicast, Route{rest.first(4), {}, {}, {}, rest.first(4), bits}, false);
    }
    return;
  }
  for (const RouteField& list : route_fields_of(fields)) {
    if (list.family == nullptr || list.routes.empty()) continue;
    RouteWalk walk(list, (add_path & bit_of(*list.family)) != 0);
    for (Route route; walk.next(route);) visit(*list.family, route, list.withdrawal);
  }
}

inline bool is_prefix(const Family& family) {
  return family.format == RouteFormat::prefix || family.format == RouteFormat::labelled ||
         family.format == RouteFormat::vpn;
}

/// The same for every spelling of a prefix: its family, length, distinguisher and address, without labels or
/// trailing bits. They sort as people expect.
struct PrefixKey {
  PrefixKey(const Family& of, const Route& route)
      : family(static_cast<uint8_t>(&of - kFamilies.data())), bits(static_cast<uint8_t>(route.bits)) {
    put(distinguisher.data(), route.distinguisher);
    put(network.octets.data(), at_most(route.body, network.octets.size()));
    network = network.masked(bits);
  }

  uint8_t family;
  std::array<uint8_t, kDistinguisherSize> distinguisher{};
  Address network;  ///< From its first octet on, also in IPv4.
  uint8_t bits;
};

}  // namespace bgpsieve
