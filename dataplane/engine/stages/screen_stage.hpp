// Which tests a flow's segments have to pass. The Connection applies them as the receiver would.
#pragma once

#include "dataplane/engine/flows/worker_state.hpp"

namespace bgpsieve {

inline SegmentChecks checks_for(const WorkerState& work, Flow& flow, unsigned side) {
  const bool strict = flow.strict();
  const bool guarded = strict && (flow.guarded[side] || flow.relays[side].state() == RelayState::settling);
  return {strict, guarded, flow.inline_port, work.setup.causal, work.policy.kernel.sum_words, &flow.signer};
}

}  // namespace bgpsieve
