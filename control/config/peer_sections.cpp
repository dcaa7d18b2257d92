#include "control/config/peer_sections.hpp"

#include <fmt/format.h>

#include <map>

#include "control/config/prefix_map.hpp"
#include "control/config/rules_section.hpp"
#include "control/text/format.hpp"
#include "control/text/names.hpp"

namespace bgpsieve {
namespace {

using SharedPeerKeys = std::shared_ptr<const PeerKeys>;
using GroupsByName = std::map<std::string, SharedPeerKeys>;

std::optional<CodeSet> read_codes(TomlSection& section, std::string_view key) {
  const std::optional<std::vector<int64_t>> numbers = section.numbers(key, 0, UINT8_MAX);
  if (!numbers) return std::nullopt;
  CodeSet codes;
  for (const int64_t code : *numbers) codes.add(static_cast<uint8_t>(code));
  return codes;
}

void read_codes(TomlSection& section, std::string_view key, CodeSet& codes) {
  codes = read_codes(section, key).value_or(codes);
}

Prefix prefix_of_item(const TomlSection::Item& item, std::string_view key,
                      PrefixOf kind = PrefixOf::senders) {
  try {
    return parse_prefix(item.text, kind);
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format("{}: {}: {}", item.place, key, error.what()));
  }
}

void read_one_for_each_family(TomlSection& section, std::string_view key, PrefixOf kind,
                              std::vector<Prefix>& prefixes) {
  section.refuse_second_setting(key);
  const std::vector<TomlSection::Item> items = section.items(key);
  if (!section.has(key)) return;
  prefixes.clear();
  for (const TomlSection::Item& item : items) prefixes.push_back(prefix_of_item(item, key, kind));
  if (prefixes.size() > 2 ||
      (prefixes.size() == 2 && prefixes[0].network.is_v4() == prefixes[1].network.is_v4())) {
    section.fail(key,
                 fmt::format("{} takes at most one IPv4 and one IPv6 value{}", key,
                             key == "local" ? "; for several routers, give a prefix, or use `routers`" : ""));
  }
}

void read_peer_rules(TomlSection& section, PeerRules& rules) {
  section.read_as_number("asn", rules.asn);
  section.read_as_number("local_asn", rules.local_asn);
  section.read("check_first_as", rules.check_first_as);
  section.read("confederation", rules.confederation);
  section.read("min_hold_time", rules.min_hold_time, 0, 65535);
  read_codes(section, "require_capabilities", rules.require_capabilities);
  read_codes(section, "accept_authentication_codes", rules.accept_authentication_codes);
  section.read("max_as_path_length", rules.max_as_path_length, 1, 65535);
  section.read("reject_as_set", rules.reject_as_set);
  read_codes(section, "discard_attributes", rules.discard_attributes);
  read_codes(section, "withdraw_attributes", rules.withdraw_attributes);
  if (const auto allowed = read_codes(section, "allow_attributes")) rules.allow_attributes = allowed;
  rules.discard_attributes.for_each([&](uint8_t code) {
    if (is_essential(code))
      section.fail(
          "discard_attributes",
          fmt::format("a route cannot do without attribute {}; list it in withdraw_attributes", code));
  });
}

/// The keys that the three kinds of section share, over those of `base`. It finishes the section.
PeerKeys read_peer_keys(TomlSection& section, std::string heading, const SharedPeerKeys& base,
                        const Settings& settings) {
  PeerKeys keys = base ? *base : PeerKeys{};
  keys.heading = std::move(heading);
  keys.base = base;
  keys.own.clear();
  if (const auto mode = section.choice("mode", kModeNames)) keys.mode = static_cast<Mode>(*mode);
  read_one_for_each_family(section, "local", PrefixOf::senders, keys.locals);
  read_one_for_each_family(section, "subnet", PrefixOf::link, keys.subnets);
  read_peer_rules(section, keys.rules);
  if (const std::shared_ptr<const RuleChoices> own = read_rule_choices(section, keys.own)) {
    const auto& inherited = keys.rules.choices ? keys.rules.choices : settings.choices;
    keys.rules.choices = inherited ? std::make_shared<RuleChoices>(own->over(*inherited)) : own;
  }
  section.read_path("md5_key_file", keys.md5_key_file);
  section.finish();
  for (const std::string_view key : section.keys()) {
    if (key != "rules" && key != "name" && key != "group" && key != "address")
      keys.own.push_back(section.given(key));
  }
  return keys;
}

std::string read_entry_name(TomlSection& section) {
  const std::optional<std::string> name = section.text("name");
  if (name && !is_valid_name(*name))
    section.fail("name", fmt::format("a name has 1 to {} octets, without control characters", kMaxNameSize));
  return name.value_or("");
}

GroupsByName read_groups(TomlSection& top, const Settings& settings) {
  GroupsByName groups;
  for (TomlSection& section : top.sections("group")) {
    const std::string name = read_entry_name(section);
    auto keys = std::make_shared<const PeerKeys>(
        read_peer_keys(section, fmt::format("group '{}'", name), settings.defaults, settings));
    if (name.empty()) section.fail("name", "a group needs a name");
    // One with only a name lets a generated file load by itself, and gives way to the one with the keys.
    SharedPeerKeys& known = groups[name];
    if (known && !known->own.empty() && !keys->own.empty()) {
      section.fail("name", fmt::format("an earlier group is also named '{}', and has its keys at {}", name,
                                       known->own[0].place));
    }
    if (!known || known->own.empty()) known = std::move(keys);
  }
  return groups;
}

PeerSettings read_peer(TomlSection& section, const GroupsByName& groups, const Settings& settings) {
  PeerSettings entry;
  for (const TomlSection::Item& item : section.items("address"))
    entry.addresses.push_back({prefix_of_item(item, "address"), item.place});
  entry.name = read_entry_name(section);
  SharedPeerKeys base = settings.defaults;
  if (const std::optional<std::string> group = section.text("group")) {
    if (!groups.contains(*group))
      section.fail("group", fmt::format("there is no [[group]] named '{}'", printable(octets_of(*group))));
    base = groups.at(*group);
  }
  entry.keys = read_peer_keys(section, "[[peer]]", base, settings);
  if (entry.addresses.empty()) section.fail("address", "a peer needs an address, or a prefix");
  for (const std::string_view key : {"name", "group"}) {
    if (section.has(key)) entry.labels.push_back(section.given(key));
  }
  return entry;
}

}  // namespace

void read_peer_sections(TomlSection& top, Settings& settings) {
  PrefixSet routers;
  for (const TomlSection::Item& item : top.items("routers")) {
    const Prefix router = prefix_of_item(item, "routers");
    if (routers.add(router)) settings.routers.push_back({router, item.place});
  }
  if (std::optional<TomlSection> section = top.section("defaults"))
    settings.defaults = std::make_shared<PeerKeys>(read_peer_keys(*section, "[defaults]", nullptr, settings));
  const GroupsByName groups = read_groups(top, settings);
  PrefixMap<std::string> places;
  for (TomlSection& section : top.sections("peer")) {
    for (const auto& [address, place] :
         settings.peers.emplace_back(read_peer(section, groups, settings)).addresses) {
      if (const std::string* earlier = places.add(address, place))
        throw std::runtime_error(fmt::format("{}: an earlier peer has the same address, {}, at {}", place,
                                             short_text(address), *earlier));
    }
  }
}

}  // namespace bgpsieve
