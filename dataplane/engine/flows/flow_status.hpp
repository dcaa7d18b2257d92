// A flow's standing: in the table, with the guard, and as the control side is told of it.
#pragma once

#include "dataplane/engine/flows/worker_state.hpp"

namespace bgpsieve {

void update_rank(WorkerState& work, Flow& flow);
/// After an accepted segment that has closed nothing.
inline void follow_rank(WorkerState& work, Flow& flow, bool has_advanced) {
  if (flow.rank >= Rank::established) [[likely]]
    return;
  if (has_advanced) flow.note_advance();
  update_rank(work, flow);
}

/// Why the inspector cannot stand between the two ends.
Restraint flow_restraint(const WorkerState& work, const Flow& flow);
/// Why it could not, on any link and in any mode.
Restraint restraint_of_headers(const Flow& flow);
/// Why it does not act on what `side` sends.
Restraint side_restraint(const WorkerState& work, const Flow& flow, unsigned side);

/// False if the sink had no room.
bool report_session(WorkerState& work, const Flow& flow, SessionReport::Kind kind, unsigned side,
                    Bytes message = {});
/// Keeps the count of unguarded sessions, and tells of each change, as the limit on events allows.
void publish_hold(WorkerState& work, const Flow& flow, FlowStatus& status);
/// An event: a loss is counted. False if the limit leaves it out, which holds until both ends have spoken.
bool announce(WorkerState& work, const Flow& flow, SessionReport::Kind kind, unsigned side,
              Bytes message = {});
/// Says once that a session is over, and why.
void announce_down(WorkerState& work, Flow& flow, SessionReport::Kind kind, unsigned side);
/// Says so even if that has been said.
void announce_end(WorkerState& work, Flow& flow, SessionReport::Kind kind, unsigned side, Bytes message);

}  // namespace bgpsieve
