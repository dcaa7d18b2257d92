// Turns the engine's reports into events, and remembers what outlasts them: incidents, and each peer's
// history. `check` and `run` share it.
#pragma once

#include <mutex>

#include "control/report/incident_events.hpp"
#include "control/report/rule_names.hpp"

namespace bgpsieve {

/// Thread-safe.
class Reporter {
 public:
  Reporter(const RuleNames& names, const std::shared_ptr<const Policy>& policy, Incidents::Bounds bounds)
      : names_(names), policy_(policy), incidents_(bounds) {}

  Roster roster() const;
  /// Returns the peers that now need a route refresh.
  Json set_policy(const std::shared_ptr<const Policy>& policy);

  Json event_of(const Finding& finding, const Attachments& attachments) const;
  /// Call it once for each finding. Evidence is kept only for an incident's first few messages.
  bool deserves_evidence(const Finding& finding, const Attachments& attachments);
  /// Returns its event.
  Json note(unsigned worker, const SessionReport& report, const Attachments& attachments);
  void note(unsigned worker, const IncidentNote& note, Bytes message);
  /// Now and then. `lost_notes` is the counter `incident_notes`.
  void keep_house(Nanos now, uint64_t lost_notes);

  Json incidents(Nanos now, IncidentChoice choice = {}, size_t most = SIZE_MAX) const;
  /// For each chosen incident: `incident`, `letter`, `prefixes`, and `capture` in hex.
  Json dossiers(Nanos now, IncidentChoice choice) const;
  /// `incidents` and `peers`, as incident_totals() and PeerHistory::peers() give them.
  Json overview(Nanos now) const;
  /// Completes the `session_status` events of the flows, and adds one for each peer that has none.
  void complete_sessions(Json& sessions, Nanos now) const;

 private:
  static constexpr size_t kIncidentsInOverview = 20;

  const RuleNames& names_;
  mutable std::mutex mutex_;
  std::shared_ptr<const Policy> policy_;
  Incidents incidents_;
  PeerHistory history_;
  uint64_t lost_notes_ = 0;
  Nanos last_housekeeping_ = 0;
};

}  // namespace bgpsieve
