#include "control/report/incidents.hpp"

#include "control/report/lifted.hpp"
#include "control/report/routes.hpp"
#include "dataplane/bgp/merged_path.hpp"
#include "dataplane/bgp/update_routes.hpp"

namespace bgpsieve {
namespace {

/// A session that falls so soon after a message may have fallen for it.
constexpr Nanos kAftermath = 60 * kSecond;
/// A fault that is back after so long may be another, and gets evidence of its own.
constexpr Nanos kRelapse = 3600 * kSecond;
constexpr size_t kFallsKept = 100;

void release(Incident& incident, Incident::Carrier& carrier, uint64_t routes) {
  incident.affected -= routes;
  carrier.affected -= routes;
}

}  // namespace

/// Forgets the older half of the incidents that are over. A search that finds none is not soon repeated.
void Incidents::make_room() {
  if (refusals_until_search_-- != 0) return;
  std::vector<std::pair<Nanos, uint64_t>> over;
  for (const auto& [key, incident] : incidents_) {
    if (incident.affected == 0) over.emplace_back(incident.last, key);
  }
  std::ranges::sort(over);
  over.resize((over.size() + 1) / 2);
  for (const auto& [last, key] : over) {
    prefixes_ -= incidents_[key].prefixes.size();
    carriers_ -= incidents_[key].carriers.size();
    incidents_.erase(key);
  }
  refusals_until_search_ = over.size() < bounds_.incidents / 16 ? bounds_.incidents : 0;
}

Incident& Incidents::incident_for(const IncidentNote& note) {
  if (const auto found = incidents_.find(note.key.number()); found != incidents_.end()) return found->second;
  if (incidents_.size() >= bounds_.incidents || prefixes_ >= bounds_.prefixes ||
      carriers_ >= bounds_.carriers)
    make_room();
  // A flood of harmless incidents must leave room for a grave one.
  const bool has_room =
      incidents_.size() <
      bounds_.incidents + (note.disposition >= Disposition::treat_as_withdraw ? bounds_.incidents / 4 : 0);
  const auto [entry, is_new] = incidents_.try_emplace(has_room ? note.key.number() : folded(note.key));
  Incident& incident = entry->second;
  if (is_new) {
    incident.id = ++last_id_;
    incident.key = has_room ? note.key : IncidentKey{note.key.rule};
    incident.first = incident.last = note.time;
    incident.bounds = has_room ? 0 : Incident::incidents_bound;
  }
  return incident;
}

void Incidents::add_contents(Incident& incident, const IncidentNote& note, Bytes message) {
  const std::optional<UpdateFields> fields = fields_if_update(message, note.profile);
  if (!fields) return;
  for_each_route(*fields, note.reading.add_path, note.profile,
                 [&](const Family& family, const Route& route, bool is_withdrawn) {
                   if (is_withdrawn) return;
                   if (prefixes_ < bounds_.prefixes) {
                     prefixes_ += incident.prefixes.insert(route_key(family, route)).second ? 1 : 0;
                   } else if (!incident.prefixes.contains(route_key(family, route))) {
                     incident.bounds |= Incident::prefixes_bound;
                   }
                 });
  std::vector<uint32_t> path;
  size_t length = 0;
  for_each_merged_segment(fields->attributes, note.reading.four_octet_as, note.profile,
                          [&](const PathSegment& segment) {
                            length += segment.weight();
                            if (segment.type == PathSegment::set || segment.type == PathSegment::confed_set)
                              return path.clear();
                            for (size_t i = 0; i < segment.count(); ++i) {
                              if (path.empty() || path.back() != segment.at(i)) path.push_back(segment.at(i));
                            }
                          });
  std::vector<uint32_t>& shared =
      incident.shared_path ? *incident.shared_path : incident.shared_path.emplace(path);
  shared.erase(shared.begin(),
               std::mismatch(shared.rbegin(), shared.rend(), path.rbegin(), path.rend()).first.base());
  if (length >= incident.witness_length || message.size() > kMaxMessageSize) return;
  incident.witness.assign(message.begin(), message.end());
  incident.witness_reading = note.reading;
  incident.witness_length = length;
}

void Incidents::add_message(uint64_t stream, const IncidentNote& note, Bytes message) {
  Incident& incident = incident_for(note);
  if (incident.affected == 0 && note.time - incident.last > kRelapse) {
    incident.sample.reset();
    incident.samples = 0;
    for (auto& [ends, carrier] : incident.carriers) carrier.samples = 0;
  }
  incident.first = std::min(incident.first, note.time);
  incident.last = std::max(incident.last, note.time);
  incident.disposition = std::max(incident.disposition, note.disposition);
  if (note.lacks_room) incident.bounds |= Incident::affected_routes;
  add_contents(incident, note, message);

  std::pair ends(note.sender, note.receiver);
  if (carriers_ >= bounds_.carriers && !incident.carriers.contains(ends)) {
    ends = {};
    incident.bounds |= Incident::peers_bound;
  }
  const auto [entry, is_new] = incident.carriers.try_emplace(ends);
  carriers_ += is_new ? 1 : 0;
  Incident::Carrier& carrier = entry->second;
  carrier.sender_as = note.sender_as;
  ++carrier.messages;
  ++carrier.actions[static_cast<size_t>(note.action)];
  if (note.would) ++carrier.would[static_cast<size_t>(*note.would)];
  carrier.is_repaired = note.action == Action::scrubbed;
  carrier.is_lifted = false;
  if (note.routes == 0) return;
  const uint64_t row =
      (incident.bounds & Incident::incidents_bound) != 0 ? folded(note.key) : note.key.number();
  Share& share = streams_[stream].try_emplace(row, Share{&incident, &carrier}).first->second;
  share.routes += note.routes;
  share.carrier->affected += note.routes;
  incident.affected += note.routes;
}

void Incidents::clear(uint64_t stream, const IncidentNote& note) {
  const auto found = streams_.find(stream);
  if (found == streams_.end()) return;
  Shares& shares = found->second;
  uint64_t left = note.routes;
  for (const uint64_t row : {note.key.number(), folded(note.key)}) {
    const auto share = shares.find(row);
    if (share == shares.end()) continue;
    const uint64_t routes = std::min(left, share->second.routes);
    release(*share->second.incident, *share->second.carrier, routes);
    left -= routes;
    if ((share->second.routes -= routes) == 0) shares.erase(share);
  }
  if (note.kind == IncidentNote::Kind::out_of_sight) {
    for (const auto& [row, share] : shares) share.incident->bounds |= Incident::lost_sight;
  }
  if (note.routes_left != 0) return;
  for (const auto& [row, share] : shares) release(*share.incident, *share.carrier, share.routes);
  streams_.erase(found);
}

void Incidents::note(unsigned worker, const IncidentNote& note, Bytes message) {
  const uint64_t stream = uint64_t{worker} << 32 | note.stream;
  note.kind == IncidentNote::Kind::message ? add_message(stream, note, message) : clear(stream, note);
}

bool Incidents::take_sample(const Finding& finding, const Attachments& attachments) {
  const IncidentKey key = IncidentKey::of(attachments.message, finding.assessment, finding.context);
  auto found = incidents_.find(key.number());
  if (found == incidents_.end()) found = incidents_.find(folded(key));
  if (found == incidents_.end()) return true;
  Incident& incident = found->second;
  const auto copy = [](Bytes octets) { return std::vector<uint8_t>(octets.begin(), octets.end()); };
  if (!incident.sample)
    incident.sample = {
        finding, {copy(attachments.message), copy(attachments.sender_open), copy(attachments.receiver_open)}};
  // Without an origin, it is each sender's operators who need the evidence.
  const auto carrier = incident.carriers.find({finding.source.address, finding.destination.address});
  uint32_t& taken =
      key.origin_as == 0 && carrier != incident.carriers.end() ? carrier->second.samples : incident.samples;
  if (taken == kSamplesOfIncident) return false;
  ++taken;
  return true;
}

void Incidents::note_fall(const AddressPair& ends, Nanos time, const std::string& cause) {
  for (auto& [key, incident] : incidents_) {
    const bool is_recent = time - incident.last <= kAftermath;
    if (time < incident.first || (!is_recent && incident.affected == 0)) continue;
    const auto has_carried = [&, &carriers = incident.carriers](const Address& from, const Address& to) {
      const auto carrier = carriers.find({from, to});
      return carrier != carriers.end() && (is_recent || carrier->second.affected != 0);
    };
    const bool is_from_second = has_carried(ends.second, ends.first);
    const bool is_carrier = is_from_second || has_carried(ends.first, ends.second);
    // A message that went by another way can have felled a session, but not a harmless one.
    if (!is_carrier && (!is_recent || incident.disposition <= Disposition::log)) continue;
    if (incident.fall_count++ < kFallsKept)
      incident.falls.push_back(
          {time, is_from_second ? std::pair(ends.second, ends.first) : ends, cause, is_carrier});
  }
}

void Incidents::note_loss(Nanos since) {
  for (auto& [key, incident] : incidents_) {
    if (incident.affected != 0 || incident.last >= since) incident.bounds |= Incident::lost_sight;
  }
}

void Incidents::review(const std::shared_ptr<const Policy>& ending,
                       const std::shared_ptr<const Policy>& next) {
  std::optional<PolicyChange> change;
  for (auto& [key, incident] : incidents_) {
    for (auto& [ends, carrier] : incident.carriers) {
      if (!carrier.is_repaired || carrier.affected == 0 || incident.witness.empty()) continue;
      if (!change) change.emplace(ending, next);
      const Witness witness{
          incident.witness, incident.witness_reading, incident.key.rule, incident.key.attribute, ends.first,
          ends.second,      carrier.sender_as};
      carrier.is_lifted = change->is_lifted(witness, incident.disposition, carrier.is_lifted);
    }
  }
}

}  // namespace bgpsieve
