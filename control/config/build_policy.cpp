#include "control/config/build_policy.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <set>

#include "control/files/text_file.hpp"
#include "control/text/format.hpp"
#include "control/text/names.hpp"
#include "control/text/terminal.hpp"
#include "dataplane/dpdk/datapath.hpp"

namespace bgpsieve {
namespace {

/// Reads each file once, however many peers share it.
class KeyFiles {
 public:
  explicit KeyFiles(Purpose purpose) : purpose_(purpose) {}

  Md5Key key_of(const PeerKeys& keys) {
    const std::string& path = keys.md5_key_file;
    if (path.empty()) return {};
    if (const auto known = keys_.find(path); known != keys_.end()) return known->second;
    const std::string& place = keys.origin_of("md5_key_file").given->place;
    // Whoever checks a file against the inspector's configuration need not be able to read its keys.
    if (purpose_ == Purpose::check && access(path.c_str(), R_OK) != 0) {
      warn(fmt::format("{}: cannot read {}, so this peer's MD5 signatures are not verified", place, path));
      return keys_[path];
    }
    return keys_[path] = read(path, place);
  }

 private:
  static Md5Key read(const std::string& path, const std::string& place) {
    try {
      std::string key = read_file(path, 4096);
      if (key.ends_with('\n')) key.resize(key.size() - (key.ends_with("\r\n") ? 2 : 1));
      if (key.empty() || key.size() > Md5Key::kMaxSize)
        throw std::runtime_error(fmt::format("{} must hold a key of 1 to {} octets", path, Md5Key::kMaxSize));
      return Md5Key(octets_of(key));
    } catch (const std::runtime_error& error) {
      throw std::runtime_error(fmt::format("{}: md5_key_file: {}", place, error.what()));
    }
  }

  Purpose purpose_;
  std::map<std::string, Md5Key> keys_;
};

PeerTable build_peers(const Settings& settings, Purpose purpose) {
  KeyFiles files(purpose);
  std::vector<Peer> peers;
  for (ResolvedPeer& resolved : resolve_peers(settings)) {
    Peer& peer = peers.emplace_back(std::move(resolved.peer));
    if (settings.knows_md5_keys)
      peer.key = resolved.key_line != nullptr ? resolved.key_line->key : files.key_of(*resolved.keys);
  }
  return PeerTable(std::move(peers), without_places(settings.routers));
}

}  // namespace

std::vector<SignatureSettings> with_rule_ids(std::vector<SignatureSettings> entries, RuleNames& names) {
  for (SignatureSettings& entry : entries)
    entry.signature.rule = names.add_signature(entry.name, entry.signature.disposition);
  return entries;
}

std::shared_ptr<const Signatures> compile_signatures(const std::vector<SignatureSettings>& entries) {
  if (entries.empty()) return nullptr;
  std::vector<Signature> signatures;
  signatures.reserve(entries.size());
  for (const SignatureSettings& entry : entries) signatures.push_back(entry.signature);
  try {
    return std::make_shared<const Signatures>(std::move(signatures));
  } catch (const BadSignature& error) {
    const SignatureSettings& entry = entries[error.index];
    throw BadSignature(error.index, fmt::format("{}: signature '{}' does not compile: {}", entry.place,
                                                entry.name, error.what()));
  }
}

Steering steering_for(const Settings& settings) {
  std::vector<Prefix> addresses, routers = without_places(settings.routers);
  std::set<bool> named_families;
  for (const Prefix& router : routers) named_families.insert(router.network.is_v4());
  for (const Peer& peer : peers_of(settings)) {
    addresses.push_back(peer.address);
    if (!peer.local && named_families.contains(peer.address.network.is_v4())) continue;
    // A router that nothing names is taken to be on the peer's LAN, which may be as large as an exchange's.
    const uint8_t lan_bits =
        std::min<uint8_t>(peer.address.bits, peer.address.network.is_v4() ? 96 + 20 : 64);
    routers.push_back(peer.local.value_or(Prefix{peer.address.network.masked(lan_bits), lan_bits}));
  }
  return Steering::of(settings.ports, addresses, routers);
}

std::shared_ptr<const Policy> build_policy(const Settings& settings, RuleNames& names, Purpose purpose) {
  auto policy = std::make_shared<Policy>();
  policy->profile = settings.profile;
  for (const uint16_t port : settings.ports) policy->ports.add(port);
  policy->choices = settings.choices;
  policy->peers = build_peers(settings, purpose);
  policy->signatures = compile_signatures(with_rule_ids(settings.signatures, names));
  policy->as_if = settings.as_if;
  policy->respond_with_rst = settings.respond_with_rst;
  policy->reset_without_rewrite = settings.reset_without_rewrite;
  if (purpose == Purpose::run) {
    policy->mode = acting_mode(settings);
    policy->events_per_second = settings.events_per_second;
    policy->event_burst = settings.event_burst;
  }
  return policy;
}

void check_runnable(const Settings& settings) {
  if (settings.mode != Mode::monitor && settings.peers.empty() && settings.guarded.empty()) {
    throw std::runtime_error(fmt::format(
        "mode {} acts only on named peers, and there is none; give --peer ADDRESS or a [[peer]] entry",
        to_string(settings.mode)));
  }
  check_links(settings.start.links);
}

void check_links(const std::vector<LinkSpec>& links) {
  const std::vector<PortSpec> ports = ports_of(links);
  if (ports.size() > Datapath::kMaxPorts)
    throw std::runtime_error(fmt::format("there may be at most {} ports", Datapath::kMaxPorts));
  std::set<std::string> names;
  for (const PortSpec& port : ports) {
    if (!names.insert(port.name).second)
      throw std::runtime_error(fmt::format("port {} is named twice; a port belongs to one link", port.name));
  }
}

}  // namespace bgpsieve
