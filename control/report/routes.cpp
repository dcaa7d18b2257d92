#include "control/report/routes.hpp"

#include <fmt/format.h>

#include "control/text/format.hpp"
#include "dataplane/bgp/bgp2.hpp"
#include "dataplane/bgp/update_routes.hpp"

namespace bgpsieve {

std::string distinguisher_text(Bytes value) {
  switch (be16(value.data())) {
    case 0: return fmt::format("{}:{}", be16(&value[2]), be32(&value[4]));
    case 1: return fmt::format("{}:{}", to_string(Address::v4(&value[2])), be16(&value[6]));
    case 2: return fmt::format("{}:{}", be32(&value[2]), be16(&value[6]));
    default: return to_hex(value);
  }
}

std::string prefix_text(const Family& family, Bytes octets, unsigned bits) {
  std::array<uint8_t, 16> padded{};
  put(padded.data(), octets);
  const Address network = Address::v6(padded.data()).masked(bits);
  return fmt::format("{}/{}", to_string(family.ipv6() ? network : Address::v4(network.octets.data())), bits);
}

std::string route_text(const Family& family, const Route& route) {
  if (!is_prefix(family)) {
    return fmt::format("{}:{}", family.name, to_hex(route.whole.subspan(route.path_id.size())));
  }
  return (route.distinguisher.empty() ? "" : distinguisher_text(route.distinguisher) + ':') +
         prefix_text(family, route.body, route.bits);
}

std::string classful_text(Bytes network) {
  return fmt::format("{}/{}", to_string(Address::v4(network.data())), classful_bits(network));
}

std::string route_key(const Family& family, const Route& route) {
  std::string key(1, static_cast<char>(&family - kFamilies.data()));
  const auto append = [&](Bytes octets) { key.append(octets.begin(), octets.end()); };
  if (is_prefix(family)) {
    const PrefixKey prefix(family, route);
    append(route.distinguisher);
    append(Bytes(prefix.network.octets).first(family.address_bits() / 8));
    append({&prefix.bits, 1});
  } else {
    append(route.whole.subspan(route.path_id.size()));
  }
  return key;
}

std::string route_key_text(const std::string& key) {
  Cursor cursor(octets_of(key));
  const Family& family = kFamilies[cursor.u8()];
  Route route;
  route.whole = cursor.rest();
  route.distinguisher = cursor.take(family.format == RouteFormat::vpn ? kDistinguisherSize : 0);
  route.body = cursor.take(family.address_bits() / 8);
  route.bits = cursor.u8();
  return route_text(family, route);
}

RouteList list_routes(Bytes message, const Reading& reading, Profile profile) {
  RouteList list;
  const std::optional<UpdateFields> fields = fields_if_update(message, profile);
  if (!fields) return list;
  for_each_route(
      *fields, reading.add_path, profile, [&](const Family& family, const Route& route, bool is_withdrawn) {
        (is_withdrawn ? list.withdrawn : list.announced)
            .push_back(profile == Profile::rfc1163 ? classful_text(route.body) : route_text(family, route));
      });
  return list;
}

}  // namespace bgpsieve
