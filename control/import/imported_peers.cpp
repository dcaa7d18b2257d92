#include "control/import/imported_peers.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "control/config/peer_settings.hpp"
#include "control/report/events.hpp"
#include "control/text/first_few.hpp"
#include "control/text/format.hpp"
#include "dataplane/base/utf8.hpp"

namespace bgpsieve {
namespace {

/// The marks of direction that printable() lets pass, the zero-width space, and the byte-order mark.
constexpr std::array<std::string_view, 5> kInvisibleMarks{"\xd8\x9c", "\xe2\x80\x8e", "\xe2\x80\x8f",
                                                          "\xe2\x80\x8b", "\xef\xbb\xbf"};

/// Of a valid name.
std::string toml_string(std::string_view name) {
  std::string quoted = "\"";
  for (const char one : name) {
    if (one == '"' || one == '\\') quoted += '\\';
    quoted += one;
  }
  return quoted + '"';
}

std::vector<std::string> texts_of_addresses(const std::vector<Address>& addresses) {
  std::vector<std::string> texts;
  texts.reserve(addresses.size());
  for (const Address& address : addresses) texts.push_back(to_string(address));
  return texts;
}

std::string toml_list(const std::vector<Address>& addresses) {
  return fmt::format("[\"{}\"]", fmt::join(texts_of_addresses(addresses), "\", \""));
}

}  // namespace

std::vector<std::string> ImportRemarks::lines() const {
  std::vector<std::string> all;
  all.reserve(subjects_.size());
  for (const auto& [kind, subjects] : subjects_)
    all.push_back(fmt::format("{} ({}): {}", kind, grouped(subjects.size()), first_few(subjects, 10)));
  return all;
}

std::string tidy_name(std::string_view text) {
  std::string name;
  for (bool follows_gap = false; !text.empty();) {
    const std::string_view character =
        text.substr(0, std::max<size_t>(utf8_character_size(octets_of(text)), 1));
    text.remove_prefix(character.size());
    if (std::ranges::find(kInvisibleMarks, character) != kInvisibleMarks.end()) continue;
    if (character == " " || printable(octets_of(character)) != character) {
      follows_gap = !name.empty();
      continue;
    }
    const std::string_view gap = std::exchange(follows_gap, false) ? " " : "";
    if (name.size() + gap.size() + character.size() > kMaxNameSize) break;
    name.append(gap).append(character);
  }
  return name;
}

std::string roster_toml(const ImportedPeers& roster, const std::string& group) {
  std::vector<std::string> parts;
  if (!roster.routers.empty()) parts.push_back(fmt::format("routers = {}\n", toml_list(roster.routers)));
  if (!group.empty()) parts.push_back(fmt::format("[[group]]\nname = {}\n", toml_string(group)));
  for (const ImportedPeer& peer : roster.peers) {
    std::string& entry = parts.emplace_back("[[peer]]\n");
    if (!peer.name.empty()) entry += fmt::format("name = {}\n", toml_string(peer.name));
    if (!group.empty()) entry += fmt::format("group = {}\n", toml_string(group));
    if (peer.asn != 0) entry += fmt::format("asn = {}\n", peer.asn);
    entry += fmt::format("address = {}\n", toml_list(peer.addresses));
  }
  return fmt::format("{}", fmt::join(parts, "\n"));
}

std::vector<Json> roster_events(const ImportedPeers& roster, const std::string& group) {
  const Nanos now = wall_clock_now();
  std::vector<Json> events;
  for (const Address& router : roster.routers)
    events.emplace_back(new_event("router", now))["address"] = to_string(router);
  for (const ImportedPeer& peer : roster.peers) {
    events.emplace_back(new_event("peer", now))
        .update({{"name", peer.name.empty() ? Json() : Json(peer.name)},
                 {"group", group.empty() ? Json() : Json(group)},
                 {"asn", peer.asn == 0 ? Json() : Json(peer.asn)},
                 {"address", texts_of_addresses(peer.addresses)}});
  }
  return events;
}

}  // namespace bgpsieve
