#include "control/service/bypass_protocol.hpp"

#include "control/config/build_policy.hpp"
#include "control/text/format.hpp"

namespace bgpsieve {

namespace {

/// Two sets of so many fit into a request to any bypass.
constexpr size_t kMostDivertedPeers = 20000;

/// More are named by prefixes that cover them. Some other sessions then wait for the inspector too.
Json peers_json(std::span<const Peer> peers) {
  Json entries = Json::array();
  if (peers.size() > kMostDivertedPeers) {
    std::vector<Prefix> guarded;
    for (const Peer& peer : peers) {
      if (peer.guarded) guarded.push_back(peer.address);
    }
    for (const Prefix& prefix : covering(guarded, kMostDivertedPeers / 2))
      entries.push_back({{"address", to_string(prefix)}, {"guarded", true}});
    return entries;
  }
  for (const Peer& peer : peers) {
    Json& entry = entries.emplace_back(Json{{"address", to_string(peer.address)}, {"guarded", peer.guarded}});
    if (peer.local) entry["local"] = to_string(*peer.local);
  }
  return entries;
}

/// A bypass knows only the longest match, so a router is an entry that is not guarded. No peer within it is.
std::vector<Peer> peers_and_routers(const Settings& settings) {
  std::vector<Peer> entries = peers_of(settings);
  PrefixSet addresses;
  for (const Peer& peer : entries) addresses.add(peer.address);
  for (const PlacedPrefix& router : settings.routers) {
    if (!addresses.add(router.prefix)) continue;
    Peer& entry = entries.emplace_back();
    entry.address = router.prefix;
    entry.guarded = false;
  }
  return entries;
}

Json prefixes_json(const std::vector<Prefix>& prefixes) {
  Json list = Json::array();
  for (const Prefix& prefix : prefixes) list.push_back(to_string(prefix));
  return list;
}

}  // namespace

Json diversion_json(const Settings& settings, const PeerTable& former) {
  Json sets = Json::array();
  sets.push_back(acting_mode(settings) == Mode::monitor ? Json::array()
                                                        : peers_json(peers_and_routers(settings)));
  sets.push_back(peers_json(former.entries()));
  const Steering steering = steering_for(settings);
  return {{"ports", settings.ports},
          {"peer_sets", std::move(sets)},
          {"steered_peers", prefixes_json(steering.peers)},
          {"steered_routers", prefixes_json(steering.routers)}};
}

Steering read_steering(const Json& diversion) {
  const auto prefixes_at = [&](const char* key) {
    std::vector<Prefix> prefixes;
    for (const Json& prefix : diversion.value(key, Json::array())) prefixes.push_back(parse_prefix(prefix));
    return prefixes;
  };
  return Steering::of(diversion.at("ports").get<std::vector<uint16_t>>(), prefixes_at("steered_peers"),
                      prefixes_at("steered_routers"));
}

Diversion read_diversion(const Json& diversion) {
  Diversion result;
  for (const Json& port : diversion.at("ports")) {
    if (!port.is_number_integer() || port < 1 || port > 65535)
      throw std::runtime_error("a TCP port must be from 1 to 65535");
    result.ports.add(port);
  }
  if (diversion.at("peer_sets").size() > 2)
    throw std::runtime_error("there may be at most two sets of peers");
  for (const Json& entries : diversion.at("peer_sets")) {
    std::vector<Peer> peers;
    for (const Json& entry : entries) {
      Peer& peer = peers.emplace_back();
      peer.address = parse_prefix(entry.at("address"));
      peer.guarded = entry.at("guarded");
      if (entry.contains("local")) peer.local = parse_prefix(entry.at("local"));
    }
    result.guarded.emplace_back(std::move(peers));
  }
  return result;
}

Json links_json(const std::vector<LinkSpec>& links) {
  Json list = Json::array();
  for (const LinkSpec& link : links) {
    list.push_back(link.second ? Json{{"inline", Json::array({link.first.name, link.second->name})}}
                               : Json{{"tap", link.first.name}});
  }
  return list;
}

std::vector<LinkSpec> read_links(const Json& links) {
  const auto named = [](const Json& name) { return PortSpec{PortSpec::Kind::virtual_device, name, ""}; };
  std::vector<LinkSpec> list;
  for (const Json& link : links) {
    list.push_back(link.contains("tap")
                       ? LinkSpec{named(link["tap"]), std::nullopt}
                       : LinkSpec{named(link.at("inline").at(0)), named(link.at("inline").at(1))});
  }
  return list;
}

}  // namespace bgpsieve
