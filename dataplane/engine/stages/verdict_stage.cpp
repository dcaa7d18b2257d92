#include "dataplane/engine/stages/verdict_stage.hpp"

#include "dataplane/engine/flows/flow_journal.hpp"
#include "dataplane/engine/flows/flow_status.hpp"
#include "dataplane/engine/policy/decision.hpp"
#include "dataplane/engine/stages/guard_access.hpp"
#include "dataplane/guard/rewrite.hpp"

namespace bgpsieve {

void VerdictStage::conclude(Bytes message, uint64_t offset, uint64_t decisive_end,
                            const Assessment& assessment, Phase phase) {
  if (assessment.clean() && !assessment.meaningless_flags && !assessment.routeless_attributes) return;
  const Outcome outcome = respond(message, offset, decisive_end, assessment);
  const bool is_lost =
      !report_finding(work_, flow_, side_, message, assessment, phase, outcome, suppose(message, assessment));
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
  if (flow_.modes[side_] == Mode::monitor) return {};
  const uint64_t released = flow_.relays[side_].custody().released();
  const Restraint late = Window(flow_.connection, side_).is_tight_for(message.size())
                             ? Restraint::narrow_window
                             : Restraint::already_released;
  const Decision decision =
      decide(work_.policy.get(),
             {flow_.modes[side_], message, assessment, flow_.session.speaker(side_).interpreter,
              side_restraint(work_, flow_, side_), flow_.framers[side_].certain(),
              released >= decisive_end ? late : Restraint::none,
              released > offset + kMarkerSize ? late : Restraint::none},
             work_.rewritten.data());
  if (decision.lacks_rewrite) work_.counters.add("no_rewrite");
  if (decision.action == Action::scrubbed) {
    work_.counters.add(asks_for_repair(assessment)       ? CounterId("scrubbed")
                       : assessment.routeless_attributes ? CounterId("routeless_attributes_removed")
                                                         : CounterId("flags_cleared"));
  } else if (decision.action == Action::blocked) {
    work_.counters.add("blocked");
    flow_.relays[side_].cut(offset);
    flow_.record.directions[side_].blocked_at = offset;
    if (!flow_.teardown.active()) flow_.teardown.await_answer(side_, work_.now);
  }
  return decision;
}

/// As if the session crossed an inline link, and the guard held it.
std::optional<Foresight> VerdictStage::suppose(Bytes message, const Assessment& assessment) {
  const Policy& policy = work_.policy.get();
  if (!policy.as_if || assessment.clean()) return std::nullopt;
  const bool is_too_wide = flow_.connection.half(side_).acknowledged &&
                           Window(flow_.connection, side_).is_too_narrow_for(message.size());
  const Foresight would =
      foresee(policy,
              {policy.supposed_mode(flow_.key.ends[side_].address, flow_.key.ends[side_ ^ 1].address),
               message, assessment, flow_.session.speaker(side_).interpreter, restraint_of_headers(flow_),
               flow_.framers[side_].certain(), Restraint::none,
               is_too_wide ? Restraint::narrow_window : Restraint::none},
              work_.rewritten.data());
  if (would.ends_session() && !std::exchange(flow_.would_have_ended, true))
    work_.recorder.dry_run.sessions_ended.add();
  return would;
}

}  // namespace bgpsieve
