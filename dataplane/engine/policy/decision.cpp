#include "dataplane/engine/policy/decision.hpp"

#include "dataplane/bgp/update_routes.hpp"
#include "dataplane/guard/rewrite.hpp"

namespace bgpsieve {
namespace {

/// In the first message of `octets`.
uint32_t routes_announced(Bytes octets, const Case& faulty) {
  const Profile profile = faulty.interpreter.context().profile;
  uint32_t count = 0;
  if (const std::optional<UpdateFields> fields =
          fields_if_update(at_most(octets, length_of(octets)), profile))
    for_each_route(*fields, faulty.assessment.reading.add_path, profile,
                   [&](const Family&, const Route&, bool is_withdrawn) { count += is_withdrawn ? 0 : 1; });
  return count;
}

}  // namespace

Decision decide(const Policy& policy, const Case& faulty, uint8_t* scratch) {
  const auto held_back = [](Restraint why) { return Decision{{Action::none, why}}; };
  const Mode mode = faulty.mode;
  const Assessment& assessment = faulty.assessment;
  if (mode == Mode::monitor) return {};
  const Repair repair =
      repairs(mode) ? repair_for(faulty.message, assessment, faulty.interpreter.context()) : Repair::none;
  const bool fatal = assessment.disposition() == Disposition::session_reset && repair == Repair::none;
  if (!fatal && repair == Repair::none)
    return held_back(repairs(mode) && assessment.routes_lost && asks_for_repair(assessment)
                         ? Restraint::no_rewrite
                         : Restraint::none);
  if (faulty.of_session != Restraint::none) return held_back(faulty.of_session);
  if (fatal && mode == Mode::shield) return held_back(Restraint::left_to_router);
  if (assessment.guessed || !faulty.is_boundary_certain) return held_back(Restraint::guessed);
  if (const Restraint late = fatal ? faulty.of_block : faulty.of_rewrite; late != Restraint::none)
    return held_back(late);
  if (fatal) return {{Action::blocked}};
  if (rewrite_update(faulty.message, assessment, faulty.interpreter.believed(),
                     {scratch, faulty.message.size()}))
    return {{Action::scrubbed}};
  const bool blocks = asks_for_repair(assessment) && mode == Mode::scrub && policy.reset_without_rewrite;
  return {{blocks ? Action::blocked : Action::none, Restraint::no_rewrite}, true};
}

Foresight foresee(const Policy& policy, const Case& faulty, uint8_t* scratch) {
  Foresight foresight{decide(policy, faulty, scratch)};
  if (foresight.action == Action::blocked)
    foresight.action = policy.respond_with_rst || needs_rst(faulty.message, faulty.assessment.strongest())
                           ? Action::rst
                           : Action::notification;
  if (foresight.action == Action::scrubbed)
    foresight.routes_withdrawn =
        routes_announced(faulty.message, faulty) - routes_announced({scratch, faulty.message.size()}, faulty);
  return foresight;
}

}  // namespace bgpsieve
