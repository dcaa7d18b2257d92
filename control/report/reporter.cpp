#include "control/report/reporter.hpp"

#include "control/report/console.hpp"
#include "control/report/events.hpp"
#include "control/report/evidence.hpp"
#include "control/report/incident_text.hpp"
#include "control/report/routes.hpp"
#include "control/text/format.hpp"

namespace bgpsieve {
namespace {

void name_sender(Json& event, const Address& sender, const Roster& roster) {
  event["peer_name"] = nullptr;
  roster.mark(event, sender);
}

Address address_in(const Json& party) { return parse_address(text_of(party["address"])).value_or(Address{}); }

}  // namespace

Roster Reporter::roster() const {
  const std::lock_guard lock(mutex_);
  return Roster(policy_);
}

Json Reporter::set_policy(const std::shared_ptr<const Policy>& policy) {
  const std::lock_guard lock(mutex_);
  incidents_.review(std::exchange(policy_, policy), policy);
  return incident_totals(incidents_, Roster(policy_))["needs_refresh"];
}

Json Reporter::event_of(const Finding& finding, const Attachments& attachments) const {
  Json event = finding_event(finding, attachments, names_);
  name_sender(event, finding.source.address, roster());
  return event;
}

bool Reporter::deserves_evidence(const Finding& finding, const Attachments& attachments) {
  const std::lock_guard lock(mutex_);
  return attachments.message.empty() || incidents_.take_sample(finding, attachments);
}

Json Reporter::note(unsigned worker, const SessionReport& report, const Attachments& attachments) {
  const std::lock_guard lock(mutex_);
  const Roster roster(policy_);
  const auto& [speaker, other] = report.parties;
  Json event = session_event(report, attachments);
  name_sender(event, speaker.endpoint.address, roster);
  event["dst_name"] = roster.name_of(other.endpoint.address);
  history_.note(worker, report, attachments, roster, event);
  const bool is_from_log = report.session.serial == 0;
  if (report.down && (report.up || is_from_log) && event.contains("cause_name") && !report.was_down)
    incidents_.note_fall(pair_of(speaker.endpoint.address, other.endpoint.address), report.time,
                         event["cause_name"]);
  return event;
}

void Reporter::note(unsigned worker, const IncidentNote& note, Bytes message) {
  const std::lock_guard lock(mutex_);
  incidents_.note(worker, note, message);
}

void Reporter::keep_house(Nanos now, uint64_t lost_notes) {
  const std::lock_guard lock(mutex_);
  // What was lost may be older than the last look, by as much as the ring holds.
  constexpr Nanos kBacklog = 10 * kSecond;
  if (std::exchange(lost_notes_, lost_notes) != lost_notes)
    incidents_.note_loss(last_housekeeping_ - kBacklog);
  last_housekeeping_ = now;
  history_.age(now, Roster(policy_));
}

Json Reporter::incidents(Nanos now, IncidentChoice choice, size_t most) const {
  const std::lock_guard lock(mutex_);
  const Roster roster(policy_);
  Json events = Json::array();
  for (const Incident* incident : worst_first(incidents_, choice, most))
    events.push_back(incident_event(*incident, now, names_, roster));
  return events;
}

Json Reporter::dossiers(Nanos now, IncidentChoice choice) const {
  struct Copy {
    Json event;
    std::vector<std::string> prefixes;
    std::optional<Incident::Sample> sample;
  };
  std::vector<Copy> copies;
  {
    const std::lock_guard lock(mutex_);
    for (const Incident* incident : worst_first(incidents_, choice))
      copies.push_back({incident_event(*incident, now, names_, Roster(policy_)),
                        {incident->prefixes.begin(), incident->prefixes.end()},
                        incident->sample});
  }
  Json dossiers = Json::array();
  for (auto& [event, prefixes, sample] : copies) {
    std::ranges::sort(prefixes);
    std::ranges::transform(prefixes, prefixes.begin(), route_key_text);
    const Json finding = sample ? finding_event(sample->finding, sample->attachments(), names_) : Json();
    dossiers.push_back(
        {{"letter", letter_about(event, sample ? render_verdict(finding, Palette(false)) : "")},
         {"prefixes", std::move(prefixes)},
         {"capture",
          sample ? to_hex(octets_of(build_evidence(sample->finding, sample->attachments(), finding).capture))
                 : ""},
         {"incident", std::move(event)}});
  }
  return dossiers;
}

Json Reporter::overview(Nanos now) const {
  Json worst = incidents(now, {}, kIncidentsInOverview);
  const std::lock_guard lock(mutex_);
  const Roster roster(policy_);
  Json totals = incident_totals(incidents_, roster);
  totals["worst"] = std::move(worst);
  return {{"incidents", std::move(totals)}, {"peers", history_.peers(roster)}};
}

void Reporter::complete_sessions(Json& sessions, Nanos now) const {
  const std::lock_guard lock(mutex_);
  const Roster roster(policy_);
  std::set<AddressPair> pairs;
  std::set<Address> addresses;
  const auto add_seen = [&](const AddressPair& pair) {
    pairs.insert(pair);
    addresses.insert({pair.first, pair.second});
  };
  for (const Json& status : sessions)
    add_seen(pair_of(address_in(status["peers"][0]), address_in(status["peers"][1])));
  for (const auto& [pair, record] : history_.records()) {
    if (pairs.contains(pair) || record.latest().cause.empty() || !record.live.empty()) continue;
    SessionReport last = record.last;
    last.down = true;
    last.since = record.changed_at;
    last.time = now;
    sessions.push_back(session_status(last, {}, names_));
    add_seen(pair);
  }
  for (const Peer& peer : policy_->peers.entries()) {
    const Address& address = peer.address.network;
    if (peer.address.bits == 128 && !addresses.contains(address) && !roster.is_own(address))
      sessions.push_back(unseen_status(address, peer.rules.asn, now, names_));
  }
  for (Json& status : sessions) {
    for (Json& party : status["peers"]) {
      party["name"] = roster.name_of(address_in(party));
      party["own"] = roster.is_own(address_in(party));
    }
    history_.describe(pair_of(address_in(status["peers"][0]), address_in(status["peers"][1])), status);
  }
}

}  // namespace bgpsieve
