#include "dataplane/engine/stages/verdict_stage.hpp"

#include "dataplane/engine/flows/flow_journal.hpp"
#include "dataplane/engine/flows/flow_status.hpp"
#include "dataplane/engine/stages/guard_access.hpp"
#include "dataplane/guard/rewrite.hpp"

namespace bgpsieve {

void VerdictStage::conclude(Bytes message, uint64_t offset, uint64_t decisive_end,
                            const Assessment& assessment, Phase phase) {
  if (assessment.clean() && !assessment.meaningless_flags && !assessment.routeless_attributes) return;
  const Outcome outcome = respond(message, offset, decisive_end, assessment);
  const bool is_lost =
      !report_finding(work_, flow_, flow_.session.speaker(side_), side_, message, assessment, phase, outcome);
  // No answer will come, and the session must not hang.
  if (is_lost && outcome.action == Action::blocked && !flow_.teardown.answered())
    flow_.teardown.begin(GuardAccess(work_, flow_).parts(), side_, {});
  if (outcome.action != Action::none)
    ExitGate(work_, flow_).note_repair(side_, offset, offset + message.size());
  // Only now: the message may lie in the very store that the rewrite goes to, and the report shows the
  // original.
  if (outcome.action != Action::scrubbed) return;
  const Bytes rewritten(work_.rewritten.data(), message.size());
  flow_.relays[side_].rewrite(flow_.stream(side_), offset, rewritten);
  record_owed(work_, flow_, side_, journal::Block::rewrite, offset, rewritten);
}

Outcome VerdictStage::respond(Bytes message, uint64_t offset, uint64_t decisive_end,
                              const Assessment& assessment) {
  const Mode mode = flow_.modes[side_];
  if (mode == Mode::monitor) return {};
  const Context& context = flow_.session.speaker(side_).interpreter.context();
  const Repair repair = repairs(mode) ? repair_for(message, assessment, context) : Repair::none;
  const bool fatal = assessment.disposition() == Disposition::session_reset && repair == Repair::none;
  if (!fatal && repair == Repair::none)
    return {Action::none, repairs(mode) && assessment.routes_lost && asks_for_repair(assessment)
                              ? Restraint::no_rewrite
                              : Restraint::none};
  if (const Restraint restraint = side_restraint(work_, flow_, side_); restraint != Restraint::none)
    return {Action::none, restraint};
  if (fatal && mode == Mode::shield) return {Action::none, Restraint::left_to_router};
  if (assessment.guessed || !flow_.framers[side_].certain()) return {Action::none, Restraint::guessed};
  const uint64_t released = flow_.relays[side_].custody().released();
  if (fatal ? released >= decisive_end : released > offset + kMarkerSize)
    return {Action::none, Window(flow_.connection, side_).is_tight_for(message.size())
                              ? Restraint::narrow_window
                              : Restraint::already_released};
  return fatal ? block(offset) : scrub(message, offset, assessment);
}

Outcome VerdictStage::block(uint64_t offset) {
  work_.counters.add("blocked");
  flow_.relays[side_].cut(offset);
  flow_.record.directions[side_].blocked_at = offset;
  if (!flow_.teardown.active()) flow_.teardown.await_answer(side_, work_.now);
  return {Action::blocked};
}

Outcome VerdictStage::scrub(Bytes message, uint64_t offset, const Assessment& assessment) {
  const MutableBytes rewritten(work_.rewritten.data(), message.size());
  if (!rewrite_update(message, assessment, flow_.session.speaker(side_).interpreter.believed(), rewritten)) {
    work_.counters.add("no_rewrite");
    const Policy& policy = work_.policy.get();
    if (asks_for_repair(assessment) && flow_.modes[side_] == Mode::scrub && policy.reset_without_rewrite)
      return {block(offset).action, Restraint::no_rewrite};
    return {Action::none, Restraint::no_rewrite};
  }
  work_.counters.add(asks_for_repair(assessment)       ? CounterId("scrubbed")
                     : assessment.routeless_attributes ? CounterId("routeless_attributes_removed")
                                                       : CounterId("flags_cleared"));
  return {Action::scrubbed};
}

}  // namespace bgpsieve
