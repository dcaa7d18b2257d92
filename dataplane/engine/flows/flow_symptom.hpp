#pragma once

#include "dataplane/engine/flows/flow.hpp"

namespace bgpsieve {

/// What the packets show of the reason for a report of this kind. `side` has sent what ends the session.
Symptom symptom_for(Nanos now, const Flow& flow, SessionReport::Kind kind, unsigned side, Bytes message);

}  // namespace bgpsieve
