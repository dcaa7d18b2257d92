#include "control/report/census.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "control/report/events.hpp"
#include "control/report/incident_text.hpp"
#include "control/text/format.hpp"
#include "dataplane/bgp/allow_list.hpp"
#include "dataplane/bgp/attributes.hpp"

namespace bgpsieve {

namespace {

bool is_named_by(const std::string& wanted, const Json& row) {
  if (lower_case(row.value("peer_name", "")) == lower_case(wanted)) return true;
  const std::optional<Address> address = parse_address(row["peer"]);
  return address && parse_address(wanted.substr(0, wanted.find('/'))) &&
         parse_prefix(wanted).contains(*address);
}

Json lan_wide(const Json& events) {
  constexpr size_t kSendersNamed = 10;
  std::map<unsigned, Json> by_code;
  for (const Json& row : events) {
    if (row.contains("own")) continue;
    Json& sum = by_code[row["code"]];
    if (sum.is_null()) {
      sum = row;
      for (const char* key : {"peer", "peer_name"}) sum.erase(key);
      sum.update({{"event", "lan_attribute"}, {"messages", 0}, {"peers", 0}, {"first_peers", Json::array()}});
    }
    sum["messages"] = sum["messages"].get<uint64_t>() + row["messages"].get<uint64_t>();
    sum["peers"] = sum["peers"].get<uint64_t>() + 1;
    if (sum["first_peers"].size() < kSendersNamed)
      sum["first_peers"].push_back({{"peer", row["peer"]}, {"peer_name", row.value("peer_name", Json())}});
  }
  Json sums = Json::array();
  for (auto& [code, sum] : by_code) sums.push_back(std::move(sum));
  return sums;
}

/// Part of the types would make a list that drops the rest.
std::string allow_line(Json::const_iterator first, const Json::const_iterator& last, bool has_all_codes) {
  std::vector<std::string> to_list;
  for (; first != last; ++first) {
    if ((*first)["always_allowed"] == false) to_list.push_back(text_of((*first)["code"]));
  }
  return has_all_codes ? fmt::format("allow_attributes = [{}]\n", fmt::join(to_list, ", ")) : "";
}

}  // namespace

Json census_events(const Totals& totals, Nanos time, Profile profile, const Roster& roster) {
  Json events = Json::array();
  for (const auto& [key, messages] : totals.census()) {
    Json& event = events.emplace_back(new_event("attribute", time));
    event["peer"] = peer_text(key.sender);
    roster.mark(event, key.sender);
    event["code"] = key.code;
    const AttributeSpec* spec = find_attribute_spec(key.code, profile);
    event["name"] = spec == nullptr || spec->name.empty() ? "unknown" : spec->name;
    event["messages"] = messages;
    event["always_allowed"] = is_always_allowed(key.code);
  }
  return events;
}

Json CensusView::of(const Json& events) const {
  Json chosen = Json::array();
  for (const Json& row : events) {
    const auto names_it = [&](const std::string& wanted) { return is_named_by(wanted, row); };
    if ((codes.empty() || std::ranges::count(codes, row["code"].get<unsigned>()) != 0) &&
        (peers.empty() || std::ranges::any_of(peers, names_it)))
      chosen.push_back(row);
  }
  return is_lan_wide ? lan_wide(chosen) : chosen;
}

std::string CensusView::render(const Json& events, const Palette& palette) const {
  constexpr size_t kFewSenders = 3;
  if (events.empty())
    return peers.empty() && codes.empty() ? "No attribute has been seen.\n"
                                          : "No such attribute or peer has been seen.\n";
  if (is_lan_wide) {
    Table table({">CODE", "ATTRIBUTE", ">MESSAGES", ">PEERS", "ONLY FROM"});
    for (const Json& row : events)
      table.add({text_of(row["code"]), row["name"], grouped(row["messages"]), grouped(row["peers"]),
                 row["peers"] <= kFewSenders ? list_of_peers(row["first_peers"]) : ""});
    return table.render(palette) + allow_line(events.begin(), events.end(), codes.empty());
  }
  std::vector<std::string> sections;
  for (auto event = events.begin(); event != events.end();) {
    const auto first = event;
    Table table({">CODE", "ATTRIBUTE", ">MESSAGES"});
    for (; event != events.end() && (*event)["peer"] == (*first)["peer"]; ++event)
      table.add({text_of((*event)["code"]), (*event)["name"], grouped((*event)["messages"])});
    sections.push_back(fmt::format("{}\n{}{}", palette.bold("Attributes from " + named_peer(*first)),
                                   table.render(palette), allow_line(first, event, codes.empty())));
  }
  return fmt::format("{}", fmt::join(sections, "\n"));
}

}  // namespace bgpsieve
