// The workers' counters and tallies, added up.
#pragma once

#include <map>

#include "control/report/json.hpp"
#include "control/report/roster.hpp"
#include "control/report/rule_names.hpp"
#include "dataplane/engine/reports/tally.hpp"

namespace bgpsieve {

class Totals {
 public:
  struct Class {
    RuleId rule;
    Disposition disposition;
    Address sender;

    bool operator<(const Class& other) const {
      return std::tie(rule.index, disposition, sender) <
             std::tie(other.rule.index, other.disposition, other.sender);
    }
  };
  struct CensusKey {
    Address sender;
    uint8_t code;

    bool operator<(const CensusKey& other) const {
      return std::tie(sender.octets, code) < std::tie(other.sender.octets, other.code);
    }
  };
  struct Count {
    uint64_t findings = 0;
    uint64_t suppressed = 0;
  };

  void add(const Counters& counters, const Tally& tally);
  void add(const Census& census);
  void add(const DryRunCounts& counts);
  void add(CounterId id, uint64_t amount) { counts_[id.index] += amount; }

  uint64_t get(CounterId id) const { return counts_[id.index]; }
  uint64_t sum(CounterInfo::Group group) const;
  const std::map<Class, Count>& classes() const { return classes_; }
  const std::map<CensusKey, uint64_t>& census() const { return census_; }
  /// Some finding is above `log`.
  bool any_serious() const;

  /// The `summary` event, or with another `kind`, the same for a running inspector.
  Json event(std::string_view kind, Nanos time, const RuleNames& names, const Roster& roster) const;

 private:
  std::array<uint64_t, kCounters.size()> counts_{};
  std::map<Class, Count> classes_;
  std::map<CensusKey, uint64_t> census_;
  std::map<std::string, uint64_t> would_;
  std::map<std::string, uint64_t> dry_run_;
};

/// The key under which a group's counters stand in a summary. Empty for those at its top level.
std::string_view group_key(CounterInfo::Group group);

/// Senders past a table's limit are "other".
std::string peer_text(const Address& sender);

/// `rule`, `code`, `subcode`, `disposition` and `peer`, marked by the roster.
Json describe_class(const Totals::Class& error_class, const RuleNames& names, const Roster& roster);

}  // namespace bgpsieve
