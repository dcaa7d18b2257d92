// What is wrong or odd in a list of routes, when it is read with or without path identifiers.
#pragma once

#include "dataplane/bgp/nlri.hpp"

namespace bgpsieve {

struct RouteScan {
  Bytes malformed;
  Bytes multicast;
  unsigned short_prefixes = 0;  ///< Of under eight bits, as a path identifier's zeros would seem to be.
  bool has_void_route = false;  ///< Empty, or of the reserved type 0, as stray octets would seem to be.
};

RouteScan scan_routes(const RouteField& field, bool add_path);

}  // namespace bgpsieve
