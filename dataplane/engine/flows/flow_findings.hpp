// Findings in a flow, as the control side is told of them.
#pragma once

#include "dataplane/engine/flows/worker_state.hpp"

namespace bgpsieve {

/// False if the control side should have heard of it, and will not.
bool report_finding(WorkerState& work, Flow& flow, unsigned side, Bytes message, const Assessment& assessment,
                    Phase phase, Outcome outcome = {}, std::optional<Foresight> would = {});

}  // namespace bgpsieve
