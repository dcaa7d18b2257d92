#include "control/config/config_file.hpp"

#include <fmt/format.h>

#include <set>

#include "control/config/config_sources.hpp"
#include "control/config/peer_sections.hpp"
#include "control/config/rules_section.hpp"
#include "control/text/names.hpp"

namespace bgpsieve {
namespace {

constexpr size_t kMaxSignatures = 10000;

void read_link(TomlSection& section, std::vector<LinkSpec>& links) {
  const std::vector<std::string> pair = section.texts("inline");
  const std::vector<std::string> taps = section.texts("tap");
  section.finish();
  if (pair.size() != (taps.empty() ? 2 : 0))
    section.fail("inline", R"(a link is either inline = ["PORT", "PORT"] or tap = "PORT")");
  if (!pair.empty())
    links.push_back(section.at_key("inline", [&] {
      return LinkSpec{PortSpec::parse(pair[0]), PortSpec::parse(pair[1])};
    }));
  for (const std::string& tap : taps)
    links.push_back({section.at_key("tap", [&] { return PortSpec::parse(tap); }), std::nullopt});
}

SignatureSettings read_signature(TomlSection& section) {
  static constexpr std::array<std::string_view, 5> kDispositions{"log", "attribute-discard", "ignore-route",
                                                                 "treat-as-withdraw", "session-reset"};
  SignatureSettings entry;
  Signature& signature = entry.signature;
  int attribute = -1;
  section.read("name", entry.name);
  section.read("attribute", attribute, 0, 255);
  const std::optional<std::string> pattern = section.text("pattern");
  const std::optional<std::string> as_path = section.text("as_path");
  signature.disposition =
      static_cast<Disposition>(section.choice("disposition", kDispositions).value_or(0) + 1);
  section.finish();
  if (!is_valid_name(entry.name)) {
    section.fail("name", fmt::format("a signature needs a name of 1 to {} octets, without control characters",
                                     kMaxNameSize));
  }
  const auto fail = [&](std::string_view key, std::string_view why) {
    section.fail(key, fmt::format("signature '{}' {}", entry.name, why));
  };
  if (pattern.has_value() == as_path.has_value()) fail("name", "needs either pattern or as_path");
  if (as_path && attribute >= 0) fail("attribute", "has as_path, which takes no attribute");
  if (signature.disposition == Disposition::attribute_discard &&
      (attribute < 0 || is_essential(static_cast<uint8_t>(attribute)))) {
    fail("disposition",
         "can discard only an attribute that it names, and not 1, 2, 3, 14 or 15; use treat-as-withdraw");
  }
  signature.subject = as_path          ? Signature::Subject::as_path
                      : attribute >= 0 ? Signature::Subject::attribute
                                       : Signature::Subject::message;
  signature.attribute = static_cast<uint8_t>(std::max(attribute, 0));
  signature.pattern = pattern.value_or(as_path.value_or(""));
  const std::string_view key = as_path ? "as_path" : "pattern";
  if (signature.pattern.empty()) fail(key, "is empty, and would match everything");
  entry.place = section.place(key);
  return entry;
}

void read_limits(TomlSection& section, Limits& limits) {
  section.read("flows", limits.flows, 1, 1 << 22);
  section.read("stream_pages", limits.stream_pages, 1, 1 << 22);
  section.read("message_buffers", limits.message_buffers, 1, 1 << 22);
  section.read("extended_message_buffers", limits.extended_message_buffers, 1, 1 << 16);
  section.read("journal_blocks", limits.journal_blocks, 1, 1 << 22);
  section.read("affected_routes", limits.affected_routes, 1, 1 << 26);
  section.read("incidents", limits.incidents, 1, 1 << 20);
  section.read("idle_seconds", limits.idle_seconds, 1, 1 << 24);
  section.finish();
}

void read_start(TomlSection& top, StartSettings& start) {
  top.read("workers", start.workers, 1, kMaxWorkers);
  top.read("eal", start.eal);
  if (const auto simd = top.choice("simd", kSimdNames)) start.simd = kSimdNames[*simd];
  top.read("idle_backoff", start.idle_backoff);
  top.read("carrier_relay", start.carrier_relay);
  top.read("carrier_hold_down_ms", start.carrier_hold_down_ms, 0, 60000);
  top.read_path("events", start.events);
  top.read_path("socket", start.socket);
  top.read("journal", start.journal);
  top.read("metrics", start.metrics);
  top.read_path("evidence", start.evidence);
  top.read("evidence_max_mib", start.evidence_max_mib, 1, 1 << 24);
  top.read_path("bypass_socket", start.bypass_socket);
  top.read("bypass_grace_ms", start.bypass_grace_ms, kLeastGraceMs, kMostGraceMs);
  top.read("bypass_user", start.bypass_user);
  top.read("bypass_metrics", start.bypass_metrics);
  if (std::optional<TomlSection> limits = top.section("limits")) read_limits(*limits, start.limits);
  for (TomlSection& link : top.sections("link")) read_link(link, start.links);
}

void read_signatures(TomlSection& top, Settings& settings) {
  std::set<std::string> names;
  for (TomlSection& section : top.sections("signature")) {
    const std::string& name = settings.signatures.emplace_back(read_signature(section)).name;
    if (!names.insert(name).second)
      section.fail("name", fmt::format("an earlier signature is also named '{}'", name));
    if (names.size() > kMaxSignatures)
      section.fail("name", fmt::format("there may be at most {} signatures", kMaxSignatures));
  }
}

}  // namespace

void read_config_file(const std::string& path, Settings& settings) {
  static constexpr std::array<std::string_view, 2> kFallbacks{"pass", "reset"};
  const std::deque<toml::table> tables = parse_with_includes(path, settings);
  std::vector<const toml::table*> parts;
  parts.reserve(tables.size());
  for (const toml::table& table : tables) parts.push_back(&table);
  TomlSection top(std::move(parts), "at the top level");
  for (const std::string_view key : top.keys()) settings.keys_in_file.emplace(key, top.place(key));
  if (const auto mode = top.choice("mode", kModeNames)) settings.mode = static_cast<Mode>(*mode);
  if (const auto profile = top.choice("profile", kProfileNames))
    settings.profile = static_cast<Profile>(*profile);
  if (const auto as_if = top.choice("as_if", kModeNames)) settings.as_if = static_cast<Mode>(*as_if);
  if (const auto response = top.choice("response", kResponseNames))
    settings.respond_with_rst = *response == 1;
  if (const auto fallback = top.choice("scrub_fallback", kFallbacks))
    settings.reset_without_rewrite = *fallback == 1;
  if (const auto ports = top.numbers("port", 1, 65535)) settings.ports.assign(ports->begin(), ports->end());
  if (settings.ports.empty()) top.fail("port", "port needs at least one number");
  top.read("responses_per_second", settings.responses_per_second, 1, 100000);
  top.read("events_per_second", settings.events_per_second, 0, 1000000);
  top.read("event_burst", settings.event_burst, 1, 1000000);
  top.items("include");  // Followed already, but a key of this level all the same.
  top.read_path("md5_keys_file", settings.md5_keys_file);
  read_start(top, settings.start);
  settings.choices = read_rule_choices(top, settings.given_choices);
  read_peer_sections(top, settings);
  read_signatures(top, settings);
  top.finish();
}

}  // namespace bgpsieve
