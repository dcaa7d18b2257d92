#pragma once

#include "dataplane/engine/flows/flow_findings.hpp"

namespace bgpsieve {

/// Acts on a message that is not clean: blocks or rewrites it where the guard may, and reports it.
class VerdictStage {
 public:
  VerdictStage(WorkerState& work, Flow& flow, unsigned side) : work_(work), flow_(flow), side_(side) {}

  /// `decisive_end`: the receiver can act on the message once it has the stream up to here.
  void conclude(Bytes message, uint64_t offset, uint64_t decisive_end, const Assessment& assessment,
                Phase phase);

 private:
  Outcome respond(Bytes message, uint64_t offset, uint64_t decisive_end, const Assessment& assessment);
  std::optional<Foresight> suppose(Bytes message, const Assessment& assessment);

  WorkerState& work_;
  Flow& flow_;
  unsigned side_;
};

}  // namespace bgpsieve
