// How octets leave the quarantine: into their stream, on to the receiver, or into oblivion.
#pragma once

#include "dataplane/engine/flows/worker_state.hpp"

namespace bgpsieve {

/// The receiver has taken a segment with these headers, which were doubted.
void adopt_headers(Flow& flow, unsigned side, const Headers& headers, Doubt doubt);
/// The quarantined octets join the stream, as if they had come now.
void admit(WorkerState& work, Flow& flow, unsigned side);
/// The receiver is not heard, so they join it without its word.
void admit_unanswered(WorkerState& work, Flow& flow, unsigned side);
void age_quarantine(WorkerState& work, Flow& flow, unsigned side);
void clear_quarantine(WorkerState& work, Flow& flow, unsigned side);

}  // namespace bgpsieve
