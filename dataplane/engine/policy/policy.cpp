#include "dataplane/engine/policy/policy.hpp"

#include <algorithm>

namespace bgpsieve {

PeerTable::PeerTable(std::vector<Peer> peers, std::vector<Prefix> routers)
    : routers_(std::move(routers)), peers_(std::move(peers)) {
  std::sort(peers_.begin(), peers_.end(), [](const Peer& one, const Peer& other) {
    return one.address.bits != other.address.bits ? one.address.bits > other.address.bits
                                                  : one.address.network < other.address.network;
  });
  for (size_t end = 1; end <= peers_.size(); ++end) {
    if (end == peers_.size() || peers_[end].address.bits != peers_[end - 1].address.bits)
      length_ends_.push_back(end);
    const std::optional<Prefix>& local = peers_[end - 1].local;
    if (local && std::find(locals_.begin(), locals_.end(), *local) == locals_.end())
      locals_.push_back(*local);
  }
}

bool PeerTable::is_router(const Address& address) const {
  return std::ranges::any_of(routers_, [&](const Prefix& router) { return router.contains(address); });
}

bool PeerTable::is_own(const Address& address, const Peer& match) const {
  return is_router(address) || std::any_of(locals_.begin(), locals_.end(), [&](const Prefix& local) {
           return local.bits > match.address.bits && local.contains(address);
         });
}

const Peer* PeerTable::find(const Address& address) const {
  const Peer* first = peers_.data();
  for (const size_t end : length_ends_) {
    const Peer* last = peers_.data() + end;
    const Peer* found = std::lower_bound(
        first, last, address.masked(first->address.bits),
        [](const Peer& peer, const Address& network) { return peer.address.network < network; });
    if (found != last && found->address.contains(address)) return is_own(address, *found) ? nullptr : found;
    first = last;
  }
  return nullptr;
}

bool PeerTable::guards(const Address& sender, const Address& receiver) const {
  const Peer* peer = find(sender);
  return peer != nullptr && peer->guarded && (!peer->local || peer->local->contains(receiver));
}

}  // namespace bgpsieve
