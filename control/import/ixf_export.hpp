// An IX-F member export, of the schema's versions 0.6 to 1.0.
#pragma once

#include <string>
#include <vector>

#include "control/import/imported_peers.hpp"

namespace bgpsieve {

/// An exchange, or one of its VLANs.
struct IxfPlace {
  std::string id;  ///< Empty where the export gives none.
  std::vector<std::string> names;
  std::vector<Prefix> prefixes;
  std::vector<IxfPlace> vlans;
};

struct IxfMember {
  std::string name;
  uint32_t asn = 0;
  std::string label;  ///< For remarks.
  bool has_address = false;
};

struct IxfAddress {
  size_t member = 0;
  std::string exchange;
  std::string vlan;
  std::string text;
  std::optional<Address> address;  ///< Absent if `text` is none.
  std::string inactive_state;      ///< Empty if its connection is in use.
  bool is_route_server = false;
  bool may_use_route_server = true;  ///< Unless the export denies it.
};

struct IxfExport {
  std::vector<IxfPlace> exchanges;
  std::vector<IxfMember> members;
  std::vector<IxfAddress> addresses;
};

/// Throws only if it is no such export at all.
IxfExport read_ixf_export(std::string_view text);

}  // namespace bgpsieve
