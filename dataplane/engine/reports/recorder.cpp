#include "dataplane/engine/reports/recorder.hpp"

#include "dataplane/bgp/bgp2.hpp"
#include "dataplane/bgp/header.hpp"

namespace bgpsieve {

uint8_t Recorder::count_cold(Bytes message, const Assessment& assessment) {
  static constexpr std::array<CounterId, type::route_refresh> kByType{"open", "update", "notification",
                                                                      "keepalive", "route_refresh"};
  counters.add("cold_path_messages");
  if (assessment.unknown_family) counters.add("unknown_family");
  const RuleId rule = assessment.strongest().rule;
  const bool typeless =
      message.size() < kHeaderSize || type_of(message) < type::open ||
      type_of(message) > type::route_refresh ||
      (!assessment.clean() && (rule == RuleId("header.marker") || rule == RuleId("header.type")));
  if (typeless && assessment.clean()) counters.add("other_messages");
  if (typeless) return 0;
  counters.add(kByType[type_of(message) - 1]);
  return type_of(message);
}

void Recorder::count_attributes(Bytes message, const Context& context, AttributeCounts& counts) {
  const std::optional<UpdateFields> fields = split_update(message, context.profile);
  CodeSet seen;
  AttributeWalk walk(fields ? fields->attributes : Bytes{});
  for (Attribute attribute; walk.next(attribute); seen.add(attribute.code)) {
    if (seen.has(attribute.code)) continue;
    if (attribute.code < counts.size()) {
      ++counts[attribute.code];
    } else {
      census.row(context.sender, context.peer != nullptr, {attribute.code}).messages.add();
    }
  }
}

void Recorder::move_to_census(AttributeCounts& counts, const Context& context) {
  if (!census.is_kept()) return counts.fill(0);
  for (size_t code = 0; code < counts.size(); ++code) {
    if (counts[code] == 0) continue;
    census.row(context.sender, context.peer != nullptr, {static_cast<uint8_t>(code)})
        .messages.add(std::exchange(counts[code], 0));
  }
}

/// A leak has a limit of its own, so that the repairs before it cannot hide it. A block has none.
bool Recorder::count_finding(const Policy& limits, const Finding& finding, const Context& context) {
  const Fault& fault = finding.assessment.strongest();
  counters.add("findings");
  Tally::Row& row = tally.row(context.sender, context.peer != nullptr, {fault.rule, fault.disposition});
  row.findings.add();
  const Restraint why = finding.restraint;
  const bool is_leak = why != Restraint::none && why != Restraint::monitor_mode && why != Restraint::tap &&
                       why != Restraint::not_a_peer;
  if (finding.action == Action::blocked || limits.events_per_second == 0 ||
      (is_leak ? row.leak_events : row.events)
          .admit(finding.time, limits.events_per_second, limits.event_burst))
    return true;
  row.suppressed.add();
  counters.add("events_suppressed");
  return false;
}

bool Recorder::report(const Policy& limits, Finding& finding, const Interpreter& sender,
                      const Attachments& attachments, AffectedList* list) {
  const Context& context = sender.context();
  const Assessment& assessment = finding.assessment;
  if (limits.as_if && !finding.would) finding.would.emplace();
  if (finding.would) dry_run.add(*finding.would);
  finding.is_event = count_finding(limits, finding, context);
  const bool is_sample =
      affected.is_on() && !attachments.message.empty() &&
      affected.add({.key = IncidentKey::of(attachments.message, assessment, context),
                    .disposition = assessment.disposition(),
                    .action = finding.action,
                    .would = finding.would ? std::optional(finding.would->action) : std::nullopt,
                    .profile = context.profile,
                    .reading = assessment.reading,
                    .sender_as = context.sender_as,
                    .time = finding.time,
                    .sender = finding.source.address,
                    .receiver = finding.destination.address},
                   attachments.message, list);
  if (!finding.is_event && !is_sample) return true;
  finding.context = sender.believed().detached();
  if (sink.on_finding(finding, attachments) || !finding.is_event) return true;
  counters.add("events_dropped");
  return false;
}

}  // namespace bgpsieve
