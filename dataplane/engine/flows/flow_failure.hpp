// Failures that no segment announces.
#pragma once

#include "dataplane/engine/flows/worker_state.hpp"

namespace bgpsieve {

/// Now and then, for a flow that has carried no message. `is_last`: there will be no other chance.
void check_attempt(WorkerState& work, Flow& flow, bool is_last);

/// Now and then, for any other. An end that has said nothing for the hold time is at fault, or stalled, or
/// gone.
void check_silence(WorkerState& work, Flow& flow);
/// For a session that has come up. An earlier one between the same speakers is over unless it is heard again.
void note_successor(WorkerState& work, const Flow& flow);

}  // namespace bgpsieve
