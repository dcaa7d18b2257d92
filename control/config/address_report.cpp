#include "control/config/address_report.hpp"

#include <fmt/format.h>

#include "control/config/resolved_peers.hpp"
#include "control/text/format.hpp"
#include "control/text/names.hpp"
#include "control/text/terminal.hpp"

namespace bgpsieve {
namespace {

constexpr const char* kTopLevel = "the top level";

Json applying(const Json& value, const std::string& place, const std::string& from) {
  return {{"value", value}, {"place", place.empty() ? Json() : Json(place)}, {"from", from}};
}

Json applying(const GivenKey& given, const std::string& from) {
  return applying(Json::parse(given.value), given.place, from);
}

/// `flag` is set if a flag gave the value.
Json applying_at_top(const Settings& settings, const std::string& key, std::string_view value,
                     const std::string& flag) {
  if (!flag.empty()) return applying(value, "", flag_of_key(key));
  const auto found = settings.keys_in_file.find(key);
  return found != settings.keys_in_file.end() ? applying(value, found->second, kTopLevel)
                                              : applying(value, "", "the default");
}

/// In a dry run, the mode that it supposes.
Json applying_mode(const Settings& settings, const Flags& flags, const ResolvedPeer& resolved) {
  const Mode mode = resolved.peer.mode.value_or(Mode::monitor);
  if (mode != Mode::monitor && !resolved.peer.guarded)
    return applying("monitor", "", "--peer, which names others");
  const PeerKeys::Origin own = resolved.keys->origin_of("mode");
  if (own.given != nullptr && (settings.as_if || !settings.monitors_all))
    return applying(to_string(mode), own.given->place, own.section->heading);
  return settings.as_if ? applying_at_top(settings, "as_if", to_string(mode), flags.as_if)
                        : applying_at_top(settings, "mode", to_string(mode), flags.mode);
}

Json applying_md5_key(const Settings& settings, const ResolvedPeer& resolved) {
  if (resolved.key_line != nullptr)
    return applying(settings.md5_keys_file,
                    fmt::format("{}:{}", settings.md5_keys_file, resolved.key_line->number), "md5_keys_file");
  const PeerKeys::Origin origin = resolved.keys->origin_of("md5_key_file");
  if (origin.given == nullptr) return applying(Json(), "", "the default");
  const std::string& file = resolved.keys->md5_key_file;
  return applying(file.empty() ? Json() : Json(file), origin.given->place, origin.section->heading);
}

Json keys_of_peer(const Settings& settings, const Flags& flags, const ResolvedPeer& resolved) {
  Json keys = Json::object();
  const std::string named = short_text(resolved.named.prefix);
  if (resolved.entry == nullptr) {
    keys["address"] = applying(named, "", "--peer");
  } else {
    keys["address"] = applying(named, resolved.named.place, resolved.keys->heading);
    for (const GivenKey& label : resolved.entry->labels)
      keys[label.key] = applying(label, resolved.keys->heading);
  }
  keys["mode"] = applying_mode(settings, flags, resolved);
  for (const auto& [given, section] : resolved.keys->origins()) {
    if (given->key != "mode" && given->key != "md5_key_file")
      keys[given->key] = applying(*given, section->heading);
  }
  if (resolved.peer.local) keys["local"]["value"] = short_text(*resolved.peer.local);
  if (resolved.peer.rules.subnet) keys["subnet"]["value"] = to_string(*resolved.peer.rules.subnet);
  keys["md5_key_file"] = applying_md5_key(settings, resolved);
  return keys;
}

/// The line that makes this address one of the operator's own. Empty for a stranger.
Json keys_of_router(const Settings& settings, const std::vector<ResolvedPeer>& peers,
                    const Address& address) {
  for (const auto& [router, place] : settings.routers) {
    if (router.contains(address)) return {{"routers", applying(short_text(router), place, kTopLevel)}};
  }
  for (const ResolvedPeer& resolved : peers) {
    const std::optional<Prefix>& local = resolved.peer.local;
    if (!local || !local->contains(address)) continue;
    const PeerKeys::Origin origin = resolved.keys->origin_of("local");
    return {{"local", applying(short_text(*local), origin.given->place, origin.section->heading)}};
  }
  return Json::object();
}

}  // namespace

Json address_report(const Settings& settings, const Flags& flags, const Address& address) {
  const std::vector<ResolvedPeer> peers = resolve_peers(settings);
  const PeerTable table(peers_of(settings), without_places(settings.routers));
  const Peer* peer = table.find(address);
  const auto is_match = [&](const ResolvedPeer& resolved) { return resolved.peer.address == peer->address; };
  Json keys = peer != nullptr ? keys_of_peer(settings, flags, *std::ranges::find_if(peers, is_match))
                              : keys_of_router(settings, peers, address);
  const char* role = peer != nullptr ? "peer" : keys.empty() ? "stranger" : "router";
  if (peer == nullptr) {
    keys["mode"] = settings.as_if && peers.empty() && keys.empty()
                       ? applying_at_top(settings, "as_if", to_string(*settings.as_if), flags.as_if)
                       : applying("monitor", "", "being no peer");
  }
  if (settings.as_if) {
    Json supposed = std::exchange(keys["mode"], applying_at_top(settings, "as_if", "monitor", flags.as_if));
    keys["as_if"] = std::move(supposed);
  }
  keys["profile"] = applying_at_top(settings, "profile", to_string(settings.profile), flags.profile);
  for (const GivenKey& choice : settings.given_choices) {
    if (!keys.contains(choice.key)) keys[choice.key] = applying(choice, "[rules]");
  }
  return {{"address", to_string(address)}, {"role", role}, {"keys", std::move(keys)}};
}

std::string render_address_report(const Json& report) {
  Table table({"KEY", "VALUE", "FROM", "PLACE"});
  for (const auto& [key, applies] : report["keys"].items()) {
    table.add({key, printable(octets_of(text_of(applies["value"]))), text_of(applies["from"]),
               printable(octets_of(text_of(applies["place"])))});
  }
  const std::string_view role = report["role"] == "peer"     ? "is a peer"
                                : report["role"] == "router" ? "is one of your own routers, and no peer"
                                                             : "matches no peer";
  return fmt::format("{} {}.\n{}", text_of(report["address"]), role, table.render(Palette()));
}

}  // namespace bgpsieve
