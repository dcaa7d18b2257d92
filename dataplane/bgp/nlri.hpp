// The encodings of routes, family by family.
#pragma once

#include <optional>

#include "dataplane/bgp/family.hpp"
#include "dataplane/bgp/message_layout.hpp"

namespace bgpsieve {

inline constexpr size_t kLabelSize = 3;
inline constexpr size_t kDistinguisherSize = 8;

/// A list of routes: Withdrawn Routes, NLRI, or the tail of a multiprotocol attribute.
struct RouteField {
  const Family* family = nullptr;  ///< Null for a family that has no rules.
  Bytes routes;
  bool withdrawal = false;
};

/// MP_REACH_NLRI or MP_UNREACH_NLRI (RFC 4760 3 and 4).
struct Multiprotocol {
  Bytes afi_safi;
  Bytes next_hop;
  RouteField field;
};

/// Empty if the attribute is too short for its fixed fields.
std::optional<Multiprotocol> split_multiprotocol(const Attribute& attribute);

struct Route {
  Bytes whole;
  Bytes path_id;        ///< Empty without ADD-PATH.
  Bytes labels;         ///< Labelled and VPN families only.
  Bytes distinguisher;  ///< VPN families only.
  Bytes body;           ///< The prefix's octets; for a route that is no prefix, its value.
  unsigned bits = 0;    ///< The prefix's length.
};

class RouteWalk {
 public:
  /// The field's family is not null.
  RouteWalk(const RouteField& field, bool add_path)
      : field_(field), rest_(field.routes), add_path_(add_path) {}

  /// False at the end of the field, or at a malformed route.
  bool next(Route& route);
  /// What is left when next() fails: nothing, unless a route is malformed.
  Bytes rest() const { return rest_; }

 private:
  RouteField field_;
  Bytes rest_;
  bool add_path_;
};

/// Whether a RouteWalk reaches the field's end.
bool is_well_formed(RouteField field, bool add_path);

}  // namespace bgpsieve
