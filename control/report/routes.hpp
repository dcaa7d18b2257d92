// Routes as text.
#pragma once

#include <string>
#include <vector>

#include "dataplane/bgp/assessment.hpp"
#include "dataplane/bgp/nlri.hpp"

namespace bgpsieve {

/// `198.18.7.0/24`, or `65001:7:10.0.0.0/8` with a route distinguisher. A route that is no prefix is given as
/// its family and its octets.
std::string route_text(const Family& family, const Route& route);
std::string prefix_text(const Family& family, Bytes octets, unsigned bits);
/// RFC 4364 4.2.
std::string distinguisher_text(Bytes value);
std::string classful_text(Bytes network);

/// The same for every spelling of a route, whatever its path identifier and labels. Keys sort as people
/// expect.
std::string route_key(const Family& family, const Route& route);
std::string route_key_text(const std::string& key);

struct RouteList {
  std::vector<std::string> announced;
  std::vector<std::string> withdrawn;
};

/// The routes of an UPDATE, as far as they can be read.
RouteList list_routes(Bytes message, const Reading& reading, Profile profile);

}  // namespace bgpsieve
