#include "control/report/incident_text.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <set>

#include "control/report/roster.hpp"
#include "control/text/format.hpp"

namespace bgpsieve {
namespace {

constexpr size_t kIncidentsInFull = 5;

std::string origin_text(const Json& incident) {
  return incident["origin_as"].is_null() ? "unknown" : "AS" + text_of(incident["origin_as"]);
}

std::string to_the_second(const Json& time) { return text_of(time).substr(0, 19) + 'Z'; }

template <class Describe>
std::string some_of(const Json& items, size_t most, uint64_t total, Describe describe) {
  std::vector<std::string> texts;
  for (size_t i = 0; i < std::min(items.size(), most); ++i) texts.push_back(describe(items[i]));
  return fmt::format("{}{}", fmt::join(texts, ", "),
                     total > texts.size() ? " and " + grouped(total - texts.size()) + " more" : "");
}

std::string path_text_of(const Json& incident) {
  return fmt::format("{}", fmt::join(incident["shared_path"].get<std::vector<uint32_t>>(), " "));
}

std::string done_text(const Json& counts) {
  std::vector<std::string> parts;
  for (const auto& [action, count] : counts.items())
    parts.push_back(fmt::format("{} {}", grouped(count), action == "none" ? "passed" : action));
  return parts.empty() ? "-" : fmt::format("{}", fmt::join(parts, ", "));
}

std::string bound_text(const Json& bound) {
  if (bound == "affected_routes")
    return "more routes are affected than the table holds; raise `affected_routes`";
  if (bound == "prefixes") return "it has more prefixes than are kept";
  if (bound == "peers") return "it has more peers than are kept";
  if (bound == "incidents") return "there are too many incidents, so this row gathers the rest of its rule";
  return "some of its messages or sessions went unseen";
}

}  // namespace

std::string render_incident(const Json& incident, const Palette& palette) {
  std::string text = palette.bold(fmt::format(
                         "Incident {}: {} from {}", text_of(incident["id"]), text_of(incident["rule"]),
                         incident["origin_as"].is_null() ? "an unknown origin" : origin_text(incident))) +
                     '\n';
  const auto add = [&](std::string_view label, const std::string& value) {
    if (!value.empty()) text += fmt::format("  {:<10} {}\n", label, value);
  };
  const Json& sent_on = incident["sent_on"];
  add("wrong", incident["detail"].is_null() ? "" : text_of(incident["detail"]));
  add("paths end", path_text_of(incident));
  add("relayed by", some_of(incident["relays"], 10, incident["relays"].size(), named_peer));
  add("prefixes", some_of(incident["first_prefixes"], SIZE_MAX, incident["prefixes"], text_of));
  add("seen",
      fmt::format("from {} to {}", to_the_second(incident["first"]), to_the_second(incident["last"])));
  add("done", fmt::format("{} ({})", done_text(incident["actions"]), text_of(incident["disposition"])));
  add("would be", incident.contains("would") ? done_text(incident["would"]) : "");
  add("sent on", sent_on["messages"] == 0
                     ? ""
                     : fmt::format("{} times by your own routers, on {}; {} affected there",
                                   grouped(sent_on["messages"]), counted(sent_on["sessions"], "session"),
                                   counted(sent_on["affected"], "route")));
  add("fell", some_of(incident["falls"], 10, incident["sessions_fell"], [](const Json& fall) {
        return fmt::format("{}: {}{}", named_peer(fall), text_of(fall["cause"]),
                           fall["carried"] == true ? "" : ", but did not carry it");
      }));
  add("affected",
      counted(incident["affected"], "route") + (incident["open"] == true ? " still" : "; it is over"));
  Json stale = incident["relays"];
  stale.erase(std::remove_if(stale.begin(), stale.end(),
                             [](const Json& relay) { return relay["needs_refresh"] == false; }),
              stale.end());
  add("refresh", stale.empty() ? "" : "ask for a route refresh from " + list_of_peers(stale, SIZE_MAX));
  for (const Json& bound : incident["bounds_reached"]) add("inexact", bound_text(bound));
  return text;
}

std::string list_of_peers(const Json& rows, size_t most) {
  return some_of(rows, most, rows.size(), named_peer);
}

Table incident_table(const Json& incidents, size_t rows) {
  Table table(
      {">ID", "RULE", ">ATTR", "ORIGIN", ">AFFECTED", ">PREFIXES", ">PEERS", ">FELL", "SINCE", "DONE"});
  for (size_t i = 0; i < std::min(incidents.size(), rows); ++i) {
    const Json& one = incidents[i];
    table.add({text_of(one["id"]), one["rule"], text_of(one["attribute"]), origin_text(one),
               (one["exact"] == true ? "" : "~") + grouped(one["affected"]), grouped(one["prefixes"]),
               grouped(one["peers"].size()), grouped(one["sessions_fell"]), to_the_second(one["first"]),
               done_text(one["actions"])});
  }
  return table;
}

std::string render_incidents(const Json& incidents, const Palette& palette) {
  if (incidents.empty()) return "No incident.\n";
  std::string text = incident_table(incidents).render(palette);
  for (size_t i = 0; i < std::min(incidents.size(), kIncidentsInFull); ++i)
    text += '\n' + render_incident(incidents[i], palette);
  return text;
}

std::string letter_about(const Json& incident, const std::string& verdict) {
  const bool has_origin = !incident["origin_as"].is_null();
  const bool is_policy = text_of(incident["rule"]).starts_with("policy.");
  const std::string subject =
      is_policy ? "BGP routes that our policy refuses"
      : incident["attribute_name"].is_null()
          ? "Faulty BGP messages"
          : fmt::format("BGP routes with a faulty {}", text_of(incident["attribute_name"]));
  std::string text =
      fmt::format("Subject: {}{}\n\n", subject, has_origin ? " from " + origin_text(incident) : "");
  text += fmt::format("From {} to {} we saw {}{} {}:\n\n{}\n", to_the_second(incident["first"]),
                      to_the_second(incident["last"]), counted(incident["messages"], "BGP message"),
                      has_origin ? ", for routes that " + origin_text(incident) + " originates," : "",
                      is_policy ? "against this rule of ours" : "with this fault",
                      verdict.empty() ? "  " + text_of(incident["rule"]) + '\n' : verdict);
  if (incident["shared_path"].size() > 1)
    text += fmt::format("All of their AS paths end in {}. Any of these networks may have caused it.\n",
                        path_text_of(incident));
  std::set<uint32_t> relays;
  for (const Json& relay : incident["relays"]) {
    if (!relay["peer_as"].is_null()) relays.insert(relay["peer_as"].get<uint32_t>());
  }
  if (!relays.empty())
    text +=
        fmt::format("They reached us through {}.\n",
                    some_of(relays, 20, relays.size(), [](const Json& asn) { return "AS" + text_of(asn); }));
  const bool has_prefixes = incident["prefixes"] != 0;
  if (has_prefixes)
    text +=
        fmt::format("They announced {}. On our sessions, {} still affected.\n",
                    incident["prefixes"] == 1 ? "1 prefix" : grouped(incident["prefixes"]) + " prefixes",
                    counted(incident["affected"], "route") + (incident["affected"] == 1 ? " is" : " are"));
  const auto has_carried = [](const Json& fall) { return fall["carried"] == true; };
  if (const auto fell = std::count_if(incident["falls"].begin(), incident["falls"].end(), has_carried);
      fell != 0)
    text += fmt::format("At least {} that carried them went down.\n",
                        counted(static_cast<uint64_t>(fell), "session"));
  if (incident["exact"] == false) text += "These counts are not exact.\n";
  text += has_prefixes ? "\nprefixes.txt lists the prefixes.\n" : "\n";
  return text + (verdict.empty()
                     ? ""
                     : "capture.pcapng has one of the messages as it was sent, in rebuilt packets.\n");
}

}  // namespace bgpsieve
