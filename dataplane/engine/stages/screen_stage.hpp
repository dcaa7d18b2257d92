// Which tests a flow's segments have to pass. The Connection applies them as the receiver would.
#pragma once

#include "dataplane/engine/flows/worker_state.hpp"

namespace bgpsieve {

inline SegmentChecks checks_for(const WorkerState& work, Flow& flow, unsigned side) {
  const bool strict = flow.strict();
  // A relay outlasts a reload, and must not lend the sender's headers to a forgery meanwhile.
  const bool guarded =
      strict && (flow.guarded[side] || (!flow.relays[side].idle() && !flow.teardown.active()));
  return {strict, guarded, flow.inline_port, work.setup.causal, work.policy.kernel.sum_words, &flow.signer};
}

}  // namespace bgpsieve
