#pragma once

#include "control/import/imported_peers.hpp"
#include "control/import/seen_sessions.hpp"

namespace bgpsieve {

/// One peer for each AS. The ends within `routers`, and the hubs, are the operator's own.
ImportedPeers roster_of_sessions(const std::map<Address, SeenEnd>& ends, const PrefixSet& routers,
                                 ImportRemarks& remarks);

}  // namespace bgpsieve
