#include "control/report/totals.hpp"

#include "control/report/events.hpp"
#include "control/text/format.hpp"
#include "control/text/names.hpp"

namespace bgpsieve {

void Totals::add(const Counters& counters, const Tally& tally) {
  for (size_t i = 0; i < kCounters.size(); ++i) counts_[i] += counters.get(CounterId::at(i));
  for (const Tally::Row& row : tally.rows()) {
    Count& count = classes_[{row.rule, row.disposition, row.sender}];
    count.findings += row.findings.get();
    count.suppressed += row.suppressed.get();
  }
}

void Totals::add(const Census& census) {
  for (const Census::Row& row : census.rows()) census_[{row.sender, row.code}] += row.messages.get();
}

void Totals::add(const DryRunCounts& counts) {
  for (size_t i = 0; i < kActionNames.size(); ++i)
    would_[std::string(kActionNames[i])] += counts.by_action[i].get();
  dry_run_["routes_withdrawn"] += counts.routes_withdrawn.get();
  dry_run_["sessions_ended"] += counts.sessions_ended.get();
  dry_run_["no_rewrite"] += counts.no_rewrite.get();
  dry_run_["only_reported"] += counts.only_reported.get();
}

std::string peer_text(const Address& sender) { return sender.known() ? to_string(sender) : "other"; }

uint64_t Totals::sum(CounterInfo::Group group) const {
  uint64_t total = 0;
  for (size_t i = 0; i < kCounters.size(); ++i) total += kCounters[i].group == group ? counts_[i] : 0;
  return total;
}

bool Totals::any_serious() const {
  return std::any_of(classes_.begin(), classes_.end(),
                     [](const auto& entry) { return entry.first.disposition > Disposition::log; });
}

std::string_view group_key(CounterInfo::Group group) {
  switch (group) {
    case CounterInfo::message: return "messages";
    case CounterInfo::dropped: return "dropped";
    case CounterInfo::uninspected: return "uninspected";
    case CounterInfo::blind: return "blind_spots";
    case CounterInfo::refused: return "refused";
    case CounterInfo::response: return "responses";
    case CounterInfo::total:
    case CounterInfo::gauge: break;
  }
  return {};
}

Json describe_class(const Totals::Class& error_class, const RuleNames& names, const Roster& roster) {
  Json object{{"rule", names.id_of(error_class.rule)}};
  set_error(object, error_class.rule.error());
  object["disposition"] = to_string(error_class.disposition);
  object["peer"] = peer_text(error_class.sender);
  roster.mark(object, error_class.sender);
  return object;
}

Json Totals::event(std::string_view kind, Nanos time, const RuleNames& names, const Roster& roster) const {
  Json event = new_event(kind, time);
  for (const char* headline : {"packets", "sessions", "findings"}) event[headline] = 0;
  event["uninspected_bytes"] = sum(CounterInfo::uninspected);
  for (size_t i = 0; i < kCounters.size(); ++i) {
    const std::string group(group_key(kCounters[i].group));
    (group.empty() ? event : event[group])[std::string(kCounters[i].name)] = counts_[i];
  }
  Json errors = Json::array();
  for (const auto& [error_class, count] : classes_) {
    errors.push_back(describe_class(error_class, names, roster));
    errors.back()["count"] = count.findings;
  }
  event["errors"] = std::move(errors);
  if (const std::optional<Mode> mode = roster.policy().as_if) {
    event["would"] = would_;
    event["dry_run"] = dry_run_;
    event["dry_run"]["mode"] = to_string(*mode);
  }
  return event;
}

}  // namespace bgpsieve
