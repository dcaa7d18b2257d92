#pragma once

#include "dataplane/engine/policy/policy.hpp"
#include "dataplane/match/scanner.hpp"
#include "dataplane/session/interpreter.hpp"

namespace bgpsieve {

/// A policy, with what one worker needs of its own to apply it.
struct WorkerPolicy {
  explicit WorkerPolicy(std::shared_ptr<const Policy> shared) : policy(std::move(shared)) {
    if (policy->signatures) scanner = std::make_unique<Scanner>(policy->signatures);
  }

  std::shared_ptr<const Policy> policy;
  std::unique_ptr<Scanner> scanner;
};

/// What one worker judges by: its kernel, and the policy that is in force.
class ActivePolicy {
 public:
  /// A policy outlives its use.
  ActivePolicy(const Kernel& chosen, WorkerPolicy& policy) : kernel(chosen), current_(&policy) {}
  void set(WorkerPolicy& policy) {
    current_ = &policy;
    ++generation_;
  }

  const Policy& get() const { return *current_->policy; }
  /// Changes with the policy, and is never zero.
  uint32_t generation() const { return generation_; }
  /// Whether frames between these addresses must wait for their verdict.
  bool guards_either(const Address& one, const Address& other) const {
    const PeerTable& former = get().former;
    return get().guards_either(one, other) ||
           (!former.entries().empty() && (former.guards(one, other) || former.guards(other, one)));
  }
  CodeSet watched_attributes() const {
    return get().signatures ? get().signatures->watched_attributes() : CodeSet{};
  }

  bool has_signatures() const { return current_->scanner != nullptr; }
  /// Passes each of these clean messages that matches a signature to `on_match`.
  template <class OnMatch>
  void for_each_match(Bytes messages, const Interpreter& interpreter, OnMatch on_match) {
    Scanner* scanner = current_->scanner.get();
    if (scanner == nullptr) return;
    Scanner::Search search{messages, interpreter.expectations().four_octet_as};
    for (Bytes match; !(match = scanner->next_match(search, get().profile)).empty();) on_match(match);
  }
  void match_signatures(Bytes message, Assessment& assessment) {
    if (current_->scanner) current_->scanner->match(message, get().profile, assessment);
  }

  /// Whether these are whole messages that draw no finding. Nothing is counted or learned.
  bool is_clean(Bytes messages, const Interpreter& interpreter) {
    const Expectations& expected = interpreter.expectations();
    AttributeCounts unused{};
    if (!expected.usable ||
        kernel.skim(at_most(messages, Kernel::kMaxInput), expected, unused).size != messages.size())
      return false;
    Scanner::Search search{messages, expected.four_octet_as};
    return !current_->scanner || current_->scanner->next_match(search, get().profile).empty();
  }

  const Kernel& kernel;

 private:
  WorkerPolicy* current_;
  uint32_t generation_ = 1;
};

}  // namespace bgpsieve
