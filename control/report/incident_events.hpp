// Incidents as JSON.
#pragma once

#include "control/report/incidents.hpp"
#include "control/report/rule_names.hpp"

namespace bgpsieve {

/// Which incidents are meant: all, one by its id, or those of an origin.
struct IncidentChoice {
  /// Of nothing, `7` or `AS64496`. Throws on anything else.
  static IncidentChoice parse(const std::string& text);
  bool takes(const Incident& incident) const {
    return (id == 0 || incident.id == id) && (origin_as == 0 || incident.key.origin_as == origin_as);
  }

  uint64_t id = 0;
  uint32_t origin_as = 0;
};

/// The worst first: those that are open, then by disposition and by affected routes.
std::vector<const Incident*> worst_first(const Incidents& incidents, IncidentChoice choice = {},
                                         size_t most = SIZE_MAX);

Json incident_event(const Incident& incident, Nanos time, const RuleNames& names, const Roster& roster);

/// `open` and `affected` by disposition, and the peers that need a route refresh as `needs_refresh`.
Json incident_totals(const Incidents& incidents, const Roster& roster);

}  // namespace bgpsieve
