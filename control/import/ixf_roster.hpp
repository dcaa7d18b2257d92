#pragma once

#include "control/import/ixf_export.hpp"

namespace bgpsieve {

/// Ids or names. What is empty was not chosen.
struct IxfChoice {
  std::string exchange;
  std::vector<std::string> vlans;
  bool only_clients = false;  ///< Of the route servers.
};

/// The members on the chosen VLANs. Throws, listing what there is, if a choice is wanting or matches nothing.
ImportedPeers roster_of_export(IxfExport all, const IxfChoice& choice, PrefixSet routers,
                               ImportRemarks& remarks);

}  // namespace bgpsieve
