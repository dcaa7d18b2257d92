// The census of attribute types, as events and as text.
#pragma once

#include "control/report/totals.hpp"
#include "control/text/terminal.hpp"

namespace bgpsieve {

/// An `attribute` event for each peer and type code, in that order.
Json census_events(const Totals& totals, Nanos time, Profile profile, const Roster& roster);

/// Which part of the census is wanted. What is empty takes all.
struct CensusView {
  std::vector<std::string> peers;  ///< Addresses, prefixes or names.
  std::vector<unsigned> codes;
  bool is_lan_wide = false;

  bool is_whole() const { return peers.empty() && codes.empty() && !is_lan_wide; }
  /// LAN-wide, it gives a `lan_attribute` event for each type code, without the operator's own routers.
  Json of(const Json& events) const;
  /// For what of() gives: tables, and the `allow_attributes` lines that cover them.
  std::string render(const Json& events, const Palette& palette) const;
};

}  // namespace bgpsieve
