// Whether a reload lifts what had routes repaired. Their router then lacks them until the peer sends them
// again.
#pragma once

#include "dataplane/engine/policy/active_policy.hpp"

namespace bgpsieve {

struct Witness {
  Bytes message;
  Reading reading;
  RuleId rule;
  uint16_t attribute;
  Address sender;
  Address receiver;
  uint32_t sender_as;
};

class PolicyChange {
 public:
  PolicyChange(const std::shared_ptr<const Policy>& ending, const std::shared_ptr<const Policy>& next)
      : ending_(ending), next_(next) {}

  /// For a message that was repaired with this disposition. `was_lifted`: by an earlier reload.
  bool is_lifted(const Witness& witness, Disposition repaired_as, bool was_lifted);

 private:
  WorkerPolicy ending_;
  WorkerPolicy next_;
};

}  // namespace bgpsieve
