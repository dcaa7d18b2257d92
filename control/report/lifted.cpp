#include "control/report/lifted.hpp"

#include "dataplane/bgp/assess.hpp"

namespace bgpsieve {
namespace {

/// What the policy has done about the witness's rule. A message that is malformed gains nothing from a
/// refresh if the guard merely stops acting, so only the operator's own rules end with the mode.
Disposition treatment_of(const Witness& witness, WorkerPolicy& worker) {
  const Policy& policy = *worker.policy;
  const Peer* peer = policy.peers.find(witness.sender);
  Context context;
  context.profile = policy.profile;
  context.four_octet_as = known(witness.reading.four_octet_as);
  context.add_path_known = kAllFamilies;
  context.add_path = witness.reading.add_path;
  context.relation = Relation::external;
  context.sender = witness.sender;
  context.receiver = witness.receiver;
  context.sender_as = witness.sender_as;
  context.peer = peer != nullptr ? &peer->rules : nullptr;
  context.choices = policy.choices_for(peer);
  Assessment assessment = assess(witness.message, context);
  if (worker.scanner) worker.scanner->match(witness.message, policy.profile, assessment);
  const bool is_repairing =
      repairs(policy.mode_for(peer)) && policy.peers.guards(witness.sender, witness.receiver);
  for (const Fault& fault : assessment.faults()) {
    if (fault.rule != witness.rule ||
        (witness.attribute <= UINT8_MAX && fault.attribute_code != witness.attribute))
      continue;
    const bool is_operators =
        fault.overruled || fault.rule.is_signature() || fault.rule.rule().id.starts_with("policy.");
    return is_repairing || !is_operators ? fault.disposition : Disposition::accept;
  }
  return Disposition::accept;
}

}  // namespace

bool PolicyChange::is_lifted(const Witness& witness, Disposition repaired_as, bool was_lifted) {
  const Disposition now = treatment_of(witness, next_);
  // The fault may need more of the session than the witness has, and then shows under neither policy.
  return was_lifted ? now < repaired_as : now < treatment_of(witness, ending_);
}

}  // namespace bgpsieve
