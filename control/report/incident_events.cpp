#include "control/report/incident_events.hpp"

#include <fmt/format.h>

#include "control/report/detail.hpp"
#include "control/report/events.hpp"
#include "control/report/routes.hpp"
#include "control/report/totals.hpp"
#include "control/text/format.hpp"
#include "control/text/names.hpp"

namespace bgpsieve {
namespace {

constexpr size_t kPrefixesInEvent = 5;

void add_counts(Json& counts, const std::array<uint64_t, 5>& by_action) {
  for (size_t i = 0; i < by_action.size(); ++i) {
    const std::string name(kActionNames[i]);
    if (by_action[i] != 0) counts[name] = counts.value(name, uint64_t{0}) + by_action[i];
  }
}

/// What the operator's own routers send on is counted apart, unless the fault is theirs alone.
void set_carriers(Json& event, const Incident& incident, const Roster& roster) {
  struct Sum {
    uint64_t messages = 0, affected = 0, sessions = 0;
    uint32_t asn = 0;
    bool needs_refresh = false;
  };
  std::map<std::array<uint8_t, 16>, Sum> relays;
  Sum all, own;
  Json actions = Json::object(), would = Json::object();
  const bool is_from_peers = std::ranges::any_of(
      incident.carriers, [&](const auto& one) { return !roster.is_own(one.first.first); });
  for (const auto& [ends, carrier] : incident.carriers) {
    const bool is_sent_on = is_from_peers && roster.is_own(ends.first);
    const auto add_to = [&from = carrier](Sum& sum) {
      sum = {sum.messages + from.messages, sum.affected + from.affected, sum.sessions + 1, from.sender_as,
             sum.needs_refresh || from.needs_refresh()};
    };
    add_to(is_sent_on ? own : all);
    if (is_sent_on) continue;
    add_to(relays[ends.first.octets]);
    add_counts(actions, carrier.actions);
    add_counts(would, carrier.would);
  }
  event["messages"] = all.messages;
  event["affected"] = all.affected;
  Json peers = Json::array(), rows = Json::array();
  for (const auto& [octets, sum] : relays) {
    peers.push_back(peer_text({octets}));
    rows.push_back({{"peer", peers.back()},
                    {"peer_name", roster.name_of({octets})},
                    {"peer_as", sum.asn != 0 ? Json(sum.asn) : Json()},
                    {"messages", sum.messages},
                    {"affected", sum.affected},
                    {"needs_refresh", sum.needs_refresh}});
  }
  event["peers"] = std::move(peers);
  event["relays"] = std::move(rows);
  event["actions"] = std::move(actions);
  if (!would.empty()) event["would"] = std::move(would);
  event["sent_on"] = {{"messages", own.messages}, {"affected", own.affected}, {"sessions", own.sessions}};
}

Json first_prefixes(const Incident& incident) {
  std::vector<std::string> keys(std::min(incident.prefixes.size(), kPrefixesInEvent));
  std::partial_sort_copy(incident.prefixes.begin(), incident.prefixes.end(), keys.begin(), keys.end());
  Json texts = Json::array();
  for (const std::string& key : keys) texts.push_back(route_key_text(key));
  return texts;
}

Json falls_of(const Incident& incident, const Roster& roster) {
  Json falls = Json::array();
  for (const Incident::Fall& fall : incident.falls) {
    auto [peer, other] = fall.ends;
    if (roster.is_own(peer) || (roster.is_peer(other) && !roster.is_peer(peer))) std::swap(peer, other);
    falls.push_back({{"time", time_text(fall.time)},
                     {"peer", to_string(peer)},
                     {"peer_name", roster.name_of(peer)},
                     {"other", to_string(other)},
                     {"cause", fall.cause},
                     {"carried", fall.has_carried}});
  }
  return falls;
}

Json bounds_of(const Incident& incident) {
  static constexpr std::array<std::string_view, 5> kNames{"affected_routes", "prefixes", "peers", "incidents",
                                                          "lost_sight"};
  Json bounds = Json::array();
  for (size_t bit = 0; bit < kNames.size(); ++bit) {
    if ((incident.bounds >> bit & 1) != 0) bounds.push_back(kNames[bit]);
  }
  return bounds;
}

}  // namespace

IncidentChoice IncidentChoice::parse(const std::string& text) {
  if (text.empty()) return {};
  const uint32_t number = parse_as_number(text).value_or(0);
  if (number == 0)
    throw std::runtime_error(
        fmt::format("'{}' is neither an incident's id, such as 7, nor an origin, such as AS64496",
                    printable(octets_of(text))));
  return std::isdigit(static_cast<unsigned char>(text[0])) != 0 ? IncidentChoice{number, 0}
                                                                : IncidentChoice{0, number};
}

std::vector<const Incident*> worst_first(const Incidents& incidents, IncidentChoice choice, size_t most) {
  std::vector<const Incident*> chosen;
  for (const auto& [key, incident] : incidents.all()) {
    if (choice.takes(incident)) chosen.push_back(&incident);
  }
  std::ranges::sort(chosen, std::greater(), [](const Incident* one) {
    return std::tuple(one->disposition > Disposition::log, one->affected != 0, one->disposition,
                      one->affected, ~one->id);
  });
  chosen.resize(std::min(chosen.size(), most));
  return chosen;
}

Json incident_event(const Incident& incident, Nanos time, const RuleNames& names, const Roster& roster) {
  const IncidentKey& key = incident.key;
  const Profile profile = roster.policy().profile;
  const bool has_attribute = key.attribute != IncidentKey::kNoAttribute;
  Json event = new_event("incident", time);
  event["id"] = incident.id;
  event["rule"] = names.id_of(key.rule);
  event["attribute"] = has_attribute ? Json(key.attribute) : Json();
  event["attribute_name"] =
      has_attribute ? Json(attribute_name(static_cast<uint8_t>(key.attribute), profile)) : Json();
  event["origin_as"] = key.origin_as != 0 ? Json(key.origin_as) : Json();
  event["disposition"] = to_string(incident.disposition);
  event["detail"] = incident.sample ? Json(detail_of(incident.sample->finding.assessment.strongest(),
                                                     incident.sample->octets[0], profile))
                                    : Json();
  event["open"] = incident.affected != 0;
  event["first"] = time_text(incident.first);
  event["last"] = time_text(incident.last);
  event["shared_path"] = incident.shared_path.value_or(std::vector<uint32_t>());
  event["prefixes"] = incident.prefixes.size();
  event["first_prefixes"] = first_prefixes(incident);
  set_carriers(event, incident, roster);
  event["sessions_fell"] = incident.fall_count;
  event["falls"] = falls_of(incident, roster);
  event["exact"] = incident.bounds == 0;
  event["bounds_reached"] = bounds_of(incident);
  return event;
}

Json incident_totals(const Incidents& incidents, const Roster& roster) {
  std::array<uint64_t, 6> open{}, affected{};
  std::set<std::array<uint8_t, 16>> stale;
  for (const auto& [key, incident] : incidents.all()) {
    if (incident.affected == 0) continue;
    const auto disposition = static_cast<size_t>(incident.disposition);
    ++open[disposition];
    for (const auto& [ends, carrier] : incident.carriers) {
      affected[disposition] += roster.is_own(ends.first) ? 0 : carrier.affected;
      if (carrier.needs_refresh()) stale.insert(ends.first.octets);
    }
  }
  Json totals{{"needs_refresh", Json::array()}};
  for (size_t i = 1; i < open.size(); ++i) {
    const std::string disposition(to_string(static_cast<Disposition>(i)));
    totals["open"][disposition] = open[i];
    totals["affected"][disposition] = affected[i];
  }
  for (const auto& octets : stale)
    totals["needs_refresh"].push_back(
        {{"peer", peer_text({octets})}, {"peer_name", roster.name_of({octets})}});
  return totals;
}

}  // namespace bgpsieve
