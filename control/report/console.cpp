#include "control/report/console.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>

#include "control/report/bypass_status.hpp"
#include "control/report/incident_text.hpp"
#include "control/report/roster.hpp"
#include "control/text/format.hpp"
#include "control/text/names.hpp"

namespace bgpsieve {
namespace {

constexpr size_t kPrefixesShown = 6;
constexpr size_t kDataDigitsShown = 48;
constexpr size_t kPeersShown = 10;

std::string party_text(const Json& address, const Json& port, const Json& asn, const Json& name) {
  const std::string who = (asn.is_null() ? "" : "AS" + text_of(asn)) +
                          (asn.is_null() || name.is_null() ? "" : ", ") +
                          (name.is_null() ? "" : text_of(name));
  return endpoint_text(address, port) + (who.empty() ? "" : " (" + who + ")");
}

std::string sender_text(const Json& event) {
  return party_text(event["src"], event["src_port"], event["peer_as"], event.value("peer_name", Json()));
}

std::string error_text(const Json& object) {
  return object["code"].is_null() ? "-" : text_of(object["code"]) + "/" + text_of(object["subcode"]);
}

Disposition disposition_named(const std::string& name) {
  auto disposition = Disposition::session_reset;
  while (disposition != Disposition::accept && to_string(disposition) != name)
    disposition = static_cast<Disposition>(static_cast<int>(disposition) - 1);
  return disposition;
}

std::string prefix_line(std::string_view label, const Json& prefixes) {
  if (prefixes.empty()) return "";
  std::string line = fmt::format("  {:<9}", label);
  for (size_t i = 0; i < std::min(prefixes.size(), kPrefixesShown); ++i) line += " " + text_of(prefixes[i]);
  return line + (prefixes.size() > kPrefixesShown
                     ? fmt::format(" and {} more\n", prefixes.size() - kPrefixesShown)
                     : "\n");
}

std::string render_finding(const Json& event, const Palette& palette) {
  std::string text = fmt::format("{}  {} -> {}\n", text_of(event["time"]), palette.bold(sender_text(event)),
                                 endpoint_text(event["dst"], event["dst_port"]));
  text += render_verdict(event, palette) + prefix_line("routes", event["prefixes"]) +
          prefix_line("withdrawn", event["withdrawn"]);
  if (const Json origin = event.value("origin_as", Json()); !origin.is_null())
    text += fmt::format("  origin    AS{}\n", text_of(origin));
  if (event["action"] != "none" || event.contains("action_reason")) {
    text += fmt::format("  action    {}{}\n", text_of(event["action"]),
                        event.contains("action_reason") ? ": " + text_of(event["action_reason"]) : "");
  }
  if (event.contains("would")) {
    text += fmt::format(
        "  would     {}{}{}\n", text_of(event["would"]),
        event["would_withdraw"] == 0 ? "" : ", withdrawing " + counted(event["would_withdraw"], "route"),
        event.contains("would_reason") ? ": " + text_of(event["would_reason"]) : "");
  }
  return text;
}

std::string render_session(const Json& event) {
  return fmt::format(
      "{}  {} <-> {}  session {}: {}\n", text_of(event["time"]), sender_text(event),
      party_text(event["dst"], event["dst_port"], event["dst_as"], event.value("dst_name", Json())),
      text_of(event["state"]) +
          (event.contains("cause_name") ? " (" + text_of(event["cause_name"]) + ")" : ""),
      text_of(event["reason"]));
}

std::string render_ready(const Json& event) {
  std::string links;
  for (const Json& link : event["links"])
    links += link.contains("tap") ? ", tap " + text_of(link["tap"])
                                  : ", " + text_of(link["inline"][0]) + " <-> " + text_of(link["inline"][1]);
  if (event.contains("bypass_socket") && !event["bypass_socket"].is_null())
    links += ", behind the bypass at " + text_of(event["bypass_socket"]);
  return fmt::format("{}  ready: {} mode, profile {}, {} kernel, {}{}\n", text_of(event["time"]),
                     text_of(event["mode"]), text_of(event["profile"]), text_of(event["simd"]),
                     counted(event["workers"], "worker"), links);
}

/// The group's counters that are not zero, on one line.
std::string group_line(std::string_view label, const Json& group) {
  std::vector<std::string> parts;
  for (const auto& [name, count] : group.items()) {
    if (count != 0) parts.push_back(fmt::format("{} {}", grouped(count), name));
  }
  return parts.empty() ? "" : fmt::format("{}: {}\n", label, fmt::join(parts, ", "));
}

std::string render_summary(const Json& event, const Palette& palette) {
  std::string text = "\n";
  if (!event["errors"].empty()) {
    text += render_errors(event["errors"], kPeersShown, palette) + '\n';
  }
  const auto records = event.value("records", uint64_t{0});
  const uint64_t packets = event["packets"].get<uint64_t>() - records;
  if (packets != 0 || records == 0) text += counted(packets, "packet") + ", ";
  if (records != 0) text += counted(records, "record") + ", ";
  if (const auto entries = event.value("rib_entries", uint64_t{0}); entries != 0)
    text += fmt::format("{} table entr{}, ", grouped(entries), entries == 1 ? "y" : "ies");
  text += fmt::format("{}, {}\n", counted(event["sessions"], "session"),
                      palette.bold(counted(event["findings"], "finding")));
  return text + group_line("messages", event["messages"]) + group_line("responses", event["responses"]) +
         group_line("octets not inspected", event["uninspected"]) +
         group_line("blind spots", event["blind_spots"]) + group_line("segments refused", event["refused"]) +
         group_line("frames not passed on as they came", event["dropped"]) +
         group_line("events not shown",
                    {{"suppressed", event["events_suppressed"]}, {"dropped", event["events_dropped"]}}) +
         dry_run_line(event);
}

using Rows = std::vector<std::pair<uint64_t, std::vector<std::string>>>;

Table table_by_count(Table table, Rows rows, size_t most) {
  std::stable_sort(rows.begin(), rows.end(),
                   [](const auto& one, const auto& other) { return one.first > other.first; });
  rows.resize(std::min(rows.size(), most));
  for (auto& [count, cells] : rows) {
    cells.insert(cells.begin(), grouped(count));
    table.add(std::move(cells));
  }
  return table;
}

}  // namespace

std::string render_verdict(const Json& finding, const Palette& palette) {
  const std::string disposition = finding["disposition"];
  std::string text = fmt::format("  {:<9} {}: {}{}\n", "wrong", palette.bold(text_of(finding["rule"])),
                                 text_of(finding["detail"]),
                                 finding.contains("guessed") ? " (if the inferred context is right)" : "");
  text += fmt::format("  {:<9} {}: {} ({})\n", "asks", palette.by_disposition(disposition, disposition),
                      meaning_of(disposition_named(disposition)), text_of(finding["reference"]));
  if (!finding["code"].is_null()) {
    const std::string data = finding["data"];
    text += fmt::format("  {:<9} {} {}{}{}\n", "error", error_text(finding), text_of(finding["error"]),
                        data.empty() ? "" : ", data " + data.substr(0, kDataDigitsShown),
                        data.size() > kDataDigitsShown ? "..." : "");
  }
  for (const Json& other : finding["also"]) {
    text += fmt::format("  {:<9} {}: {} ({})\n", "also", text_of(other["rule"]), text_of(other["detail"]),
                        text_of(other["disposition"]));
  }
  return text;
}

std::string dry_run_line(const Json& counters) {
  if (!counters.contains("dry_run")) return "";
  const Json& dry_run = counters["dry_run"];
  return fmt::format(
      "as if {}: {} repaired, {} withdrawn, {} ended, {} with no rewrite{}\n", text_of(dry_run["mode"]),
      counted(counters["would"]["scrubbed"], "message"), counted(dry_run["routes_withdrawn"], "route"),
      counted(dry_run["sessions_ended"], "session"), counted(dry_run["no_rewrite"], "message"),
      dry_run["only_reported"] == 0 ? "" : ", " + grouped(dry_run["only_reported"]) + " more only reported");
}

std::string own_findings_line(const Json& errors) {
  uint64_t count = 0;
  for (const Json& row : errors) count += row.contains("own") ? row["count"].get<uint64_t>() : 0;
  return count == 0
             ? ""
             : fmt::format("Apart from these, your own routers sent {}.", counted(count, "faulty message"));
}

std::string render_errors(const Json& errors, size_t peers, const Palette& palette) {
  const std::string own = own_findings_line(errors);
  return error_class_table(errors).render(palette) + '\n' + worst_peer_table(errors, peers).render(palette) +
         own + (own.empty() ? "" : "\n");
}

Table error_class_table(const Json& errors, size_t rows) {
  std::map<std::vector<std::string>, uint64_t> counts;
  for (const Json& row : errors)
    counts[{error_text(row), row["disposition"], row["rule"]}] += row["count"].get<uint64_t>();
  Rows sorted;
  for (const auto& [cells, count] : counts) sorted.emplace_back(count, cells);
  return table_by_count(Table({">COUNT", "ERROR", "DISPOSITION", "RULE"}), std::move(sorted), rows);
}

Table worst_peer_table(const Json& errors, size_t rows) {
  struct Record {
    uint64_t findings = 0;
    const Json* commonest = nullptr;
  };
  std::map<std::string, Record> peers;
  for (const Json& row : errors) {
    if (row.contains("own")) continue;
    Record& record = peers[named_peer(row)];
    record.findings += row["count"].get<uint64_t>();
    if (record.commonest == nullptr || row["count"] > (*record.commonest)["count"]) record.commonest = &row;
  }
  Rows sorted;
  for (const auto& [peer, record] : peers)
    sorted.push_back({record.findings, {peer, text_of((*record.commonest)["rule"])}});
  return table_by_count(Table({">COUNT", "PEER", "MOST OFTEN"}), std::move(sorted), rows);
}

std::string render_event(const Json& event, const Palette& palette) {
  const std::string kind = event["event"];
  if (kind == "finding") return render_finding(event, palette);
  if (kind == "session") return render_session(event);
  if (kind == "incident") return '\n' + render_incident(event, palette);
  if (kind == "ready") return render_ready(event);
  if (kind == "bypass_status") return render_bypass_status(event, palette);
  if (kind == "summary") return render_summary(event, palette);
  if (kind == "suppressed") {
    return fmt::format("{}  {}  {} of {} left out\n", text_of(event["time"]), named_peer(event),
                       counted(event["count"], "more finding"), text_of(event["rule"]));
  }
  return fmt::format("{}  {}: {}\n", text_of(event["time"]), kind, text_of(event["detail"]));
}

}  // namespace bgpsieve
