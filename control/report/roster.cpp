#include "control/report/roster.hpp"

namespace bgpsieve {

Json Roster::name_of(const Address& address) const {
  const Peer* peer = policy_->peers.find(address);
  return peer != nullptr && !peer->name.empty() ? Json(peer->name) : Json();
}

void Roster::mark(Json& row, const Address& address) const {
  if (Json name = name_of(address); !name.is_null()) row["peer_name"] = std::move(name);
  if (is_own(address)) row["own"] = true;
}

std::string named_peer(const Json& row) {
  const Json name = row.value("peer_name", Json());
  return text_of(row["peer"]) + (name.is_null() ? "" : " (" + text_of(name) + ")");
}

}  // namespace bgpsieve
