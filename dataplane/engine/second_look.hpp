// What becomes of the frames in KeptFrames.
#pragma once

#include "dataplane/engine/flows/worker_state.hpp"

namespace bgpsieve {

/// Sends each frame down the segment's path again whose time has come, and forgets those that nobody needs.
void review_kept_frames(WorkerState& work);

}  // namespace bgpsieve
