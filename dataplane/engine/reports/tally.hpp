// What each sender has sent: its findings by rule, and its messages by attribute.
#pragma once

#include "dataplane/base/counters.hpp"
#include "dataplane/base/time.hpp"
#include "dataplane/bgp/rules.hpp"
#include "dataplane/engine/policy/outcome.hpp"
#include "dataplane/engine/reports/sender_table.hpp"

namespace bgpsieve {

struct ErrorClass {
  /// A signature's id changes with its disposition. A rule may have each of the five.
  static constexpr size_t kMostValues = kMaxRuleIds + 4 * kRules.size();

  RuleId rule;
  Disposition disposition;

  uint32_t number() const { return uint32_t{rule.index} << 8 | static_cast<uint8_t>(disposition); }
};

struct FindingCounts {
  SharedCount findings;
  SharedCount suppressed;
  RateLimit events;
  RateLimit leak_events;
};

using Tally = SenderTable<ErrorClass, FindingCounts>;
inline constexpr RowLimits kTallyRows{.strangers = 4096, .peers = 32768};

struct AttributeType {
  static constexpr size_t kMostValues = 256;

  uint8_t code;

  uint32_t number() const { return code; }
};

struct MessageCount {
  SharedCount messages;
};

using Census = SenderTable<AttributeType, MessageCount>;
/// For a worker: 4,000 addresses with 32 types each.
inline constexpr RowLimits kCensusRows{.strangers = 1 << 17, .peers = 1 << 17};

/// What a dry run's mode would have done.
struct DryRunCounts {
  void add(const Foresight& would) {
    by_action[static_cast<size_t>(would.action)].add();
    routes_withdrawn.add(would.routes_withdrawn);
    if (would.restraint == Restraint::no_rewrite) {
      no_rewrite.add();
    } else if (would.restraint != Restraint::none) {
      only_reported.add();
    }
  }

  std::array<SharedCount, static_cast<size_t>(Action::scrubbed) + 1> by_action;
  SharedCount routes_withdrawn;
  SharedCount sessions_ended;
  SharedCount no_rewrite;
  SharedCount only_reported;
};

}  // namespace bgpsieve
