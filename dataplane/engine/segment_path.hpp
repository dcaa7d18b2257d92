// The stages that a segment passes, in this order:
//
//   screen ──► reconcile ──► screen ──► track ──► hold ──► message ──► verdict ──► release ──► exit
//   headers                  place                                                              ▲
//                               └──► quarantine ────────────────────────────────────────────────┘
//
// Hold, release and exit are for flows that the inspector may act on. No stage calls an earlier one. Where
// reconciling admits the octets of earlier segments, those take the path from the message stage on.
#pragma once

#include "dataplane/engine/flows/worker_state.hpp"
#include "dataplane/engine/stages/track_stage.hpp"

namespace bgpsieve {

Drop pass_segment(WorkerState& work, Flow& flow, const Frame& frame, const Segment& segment, unsigned side);
/// From the hold stage on, for a strict flow's segment that was predicted.
Drop pass_tracked(WorkerState& work, Flow& flow, const Frame& frame, const Segment& segment, unsigned side,
                  const SegmentNews& news);

}  // namespace bgpsieve
