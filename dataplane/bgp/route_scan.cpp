#include "dataplane/bgp/route_scan.hpp"

namespace bgpsieve {
namespace {

bool leads_to_multicast(const Family& family, const Route& route) {
  if (&family == &kIpv4Unicast) return route.bits >= 4 && (route.body[0] & 0xf0) == 0xe0;
  return &family == &kIpv6Unicast && route.bits >= 8 && route.body[0] == 0xff;
}

/// In these families a route of an unknown type is skipped, so almost any octets pass for routes.
bool is_void(const Family& family, const Route& route) {
  const Bytes typed = route.whole.subspan(route.path_id.size());
  switch (family.format) {
    case RouteFormat::evpn:
    case RouteFormat::mvpn: return route.body.empty() || typed[0] == 0;
    case RouteFormat::link_state: return route.body.empty() || be16(typed.data()) == 0;
    default: return false;
  }
}

}  // namespace

RouteScan scan_routes(const RouteField& field, bool add_path) {
  RouteScan scan;
  RouteWalk walk(field, add_path);
  for (Route route; walk.next(route);) {
    if (!field.withdrawal && scan.multicast.empty() && leads_to_multicast(*field.family, route)) {
      scan.multicast = route.whole;
    }
    if (field.family->format == RouteFormat::prefix && route.bits < 8) ++scan.short_prefixes;
    scan.has_void_route = scan.has_void_route || is_void(*field.family, route);
  }
  scan.malformed = walk.rest();
  return scan;
}

}  // namespace bgpsieve
