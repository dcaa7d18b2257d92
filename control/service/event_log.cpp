#include "control/service/event_log.hpp"

#include "control/report/console.hpp"

namespace bgpsieve {
namespace {

constexpr size_t kEvidenceBacklog = 16 << 20;
constexpr Nanos kPatience = 500 * kMillisecond;

}  // namespace

EventLog::EventLog(const StartSettings& settings, bool json, const std::string& console)
    : json_(json), console_(console), evidence_queue_(kEvidenceBacklog) {
  if (!settings.events.empty()) file_.emplace(settings.events);
  if (!settings.evidence.empty())
    evidence_.emplace(settings.evidence, uint64_t{settings.evidence_max_mib} << 20);
}

void EventLog::publish(const Json& event, bool essential) {
  std::string line = json_ || file_ ? json_line(event) : "";
  if (file_) file_->write(line, essential);
  if (console_.is_journald()) return console_.write(journald_entry(event, json_), essential);
  console_.write(json_ ? std::move(line) : render_event(event, palette_), essential);
}

void EventLog::keep_evidence(const Finding& finding, const Attachments& attachments, const Json& event) {
  if (!evidence_) return;
  Evidence evidence = build_evidence(finding, attachments, event);
  const size_t size = evidence.capture.size();
  evidence_queue_.submit(size, [this, evidence = std::move(evidence)] { evidence_->store(evidence); });
}

void EventLog::reopen() {
  if (file_) file_->reopen();
}

void EventLog::add_losses(Totals& totals) const {
  totals.add("events_dropped", console_.dropped() + (file_ ? file_->dropped() : 0));
  totals.add("evidence_dropped", evidence_queue_.dropped());
}

void EventLog::settle() {
  evidence_queue_.finish(kPatience);
  if (file_) file_->queue().settle(kPatience);
  console_.queue().settle(kPatience);
}

void EventLog::finish() {
  if (file_) file_->queue().finish(kPatience);
  console_.queue().finish(kPatience);
}

}  // namespace bgpsieve
