#pragma once

#include "control/report/json.hpp"
#include "dataplane/engine/policy/policy.hpp"

namespace bgpsieve {

/// Who is who, under one policy: the peers' names, and the operator's own routers.
class Roster {
 public:
  explicit Roster(std::shared_ptr<const Policy> policy) : policy_(std::move(policy)) {}

  const Policy& policy() const { return *policy_; }
  bool is_own(const Address& address) const { return policy_->peers.is_router(address); }
  bool is_peer(const Address& address) const { return policy_->peers.find(address) != nullptr; }
  /// Null if it has none.
  Json name_of(const Address& address) const;
  /// Gives a row that names a `peer` its `peer_name` if it has one, and `own` if it is a router.
  void mark(Json& row, const Address& address) const;

 private:
  std::shared_ptr<const Policy> policy_;
};

/// `192.0.2.7 (Example Net)`, from a row with `peer`, and perhaps `peer_name`.
std::string named_peer(const Json& row);

}  // namespace bgpsieve
