#include "dataplane/engine/flows/flow_findings.hpp"

namespace bgpsieve {

bool report_finding(WorkerState& work, Flow& flow, unsigned side, Bytes message, const Assessment& assessment,
                    Phase phase, Outcome outcome, std::optional<Foresight> would) {
  if (assessment.clean()) return true;  // Its rules are turned off, if it broke any.
  Speaker& sender = flow.session.speaker(side);
  ++sender.findings;
  sender.last_rule = assessment.strongest().rule;
  Finding finding{work.now,
                  work.flows.id_of(flow),
                  static_cast<uint8_t>(side),
                  phase,
                  outcome.action,
                  outcome.restraint,
                  flow.key.ends[side],
                  flow.key.ends[side ^ 1],
                  {},
                  assessment,
                  would};
  return work.recorder.report(work.policy.get(), finding, sender.interpreter,
                              {message, sender.open.bytes(), flow.session.speaker(side ^ 1).open.bytes()},
                              flow.down ? nullptr : &sender.affected);
}

}  // namespace bgpsieve
