// What a mode does about a message that is not clean. The guard carries it out, and a dry run only tells it.
#pragma once

#include "dataplane/engine/policy/outcome.hpp"
#include "dataplane/engine/policy/policy.hpp"
#include "dataplane/session/interpreter.hpp"

namespace bgpsieve {

struct Case {
  Mode mode;
  Bytes message;
  const Assessment& assessment;
  const Interpreter& interpreter;
  Restraint of_session = Restraint::none;
  bool is_boundary_certain = true;
  /// Why it is too late to block the message, or to rewrite it.
  Restraint of_block = Restraint::none;
  Restraint of_rewrite = Restraint::none;
};

struct Decision : Outcome {
  bool lacks_rewrite = false;  ///< One was tried.
};

/// The action is none, blocked or scrubbed. For the last, the rewrite is in `scratch`.
Decision decide(const Policy& policy, const Case& faulty, uint8_t* scratch);

/// The same with the answer that a blocked message would get, and the routes that a rewrite would withdraw.
Foresight foresee(const Policy& policy, const Case& faulty, uint8_t* scratch);

/// A NOTIFICATION is never answered with one (RFC 4271 6.4).
inline bool needs_rst(Bytes message, const Fault& fault) {
  return is_marker(message.data()) && type_of(message) == type::notification && fault.rule.error().code == 0;
}

}  // namespace bgpsieve
