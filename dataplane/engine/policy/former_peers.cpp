#include "dataplane/engine/policy/former_peers.hpp"

#include <map>

namespace bgpsieve {
namespace {

using PeersByAddress = std::map<std::pair<Address, uint8_t>, Peer>;

void add(PeersByAddress& peers, const Prefix& address) {
  peers[{address.network, address.bits}].address = address;
}

std::shared_ptr<const Policy> with_former(const Policy& policy, PeersByAddress former) {
  std::vector<Peer> peers;
  for (auto& entry : former) peers.push_back(std::move(entry.second));
  auto result = std::make_shared<Policy>(policy);
  result->former = PeerTable(std::move(peers));
  return result;
}

/// The entry that decides for the first address of that prefix, if it guards.
const Peer* guarding(const Policy& policy, const Prefix& address) {
  const Peer* peer = policy.mode != Mode::monitor ? policy.peers.find(address.network) : nullptr;
  return peer != nullptr && peer->guarded ? peer : nullptr;
}

}  // namespace

std::shared_ptr<const Policy> succeeding(const Policy& ending, const Policy& next) {
  PeersByAddress former;
  for (const Peer& peer : ending.former.entries()) add(former, peer.address);
  for (const Peer& peer : ending.mode != Mode::monitor ? ending.peers.entries() : std::span<const Peer>()) {
    const Peer* now = guarding(next, peer.address);
    const bool stays = now != nullptr && now->address.bits <= peer.address.bits && now->local == peer.local;
    if (peer.guarded && !stays) add(former, peer.address);
  }
  // A new entry may except part of a prefix that stays.
  for (const Peer& peer : next.peers.entries()) {
    const Peer* before = guarding(ending, peer.address);
    if (before != nullptr && (!peer.guarded || peer.local != before->local)) add(former, peer.address);
  }
  for (const Prefix& router : next.peers.routers()) {
    if (guarding(ending, router) != nullptr) add(former, router);
  }
  return with_former(next, std::move(former));
}

std::shared_ptr<const Policy> succeeding(std::span<const journal::SavedSession> sessions,
                                         const Policy& first) {
  PeersByAddress former;
  for (const journal::SavedSession& saved : sessions) {
    for (unsigned side = 0; side < 2; ++side) {
      const journal::SavedDirection& direction = saved.directions[side];
      const Address& sender = saved.context[side].endpoint.address;
      const bool may_owe = !direction.rewrites.empty() || direction.positions[journal::proxy_acked];
      if (may_owe && !first.guards_either(sender, saved.context[side ^ 1].endpoint.address))
        add(former, {sender, 128});
    }
  }
  return with_former(first, std::move(former));
}

}  // namespace bgpsieve
