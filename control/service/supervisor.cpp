#include "control/service/supervisor.hpp"

#include "control/report/events.hpp"
#include "control/text/format.hpp"
#include "dataplane/base/clock.hpp"

namespace bgpsieve {
namespace {

using namespace std::chrono_literals;

/// So that one worker's storm does not keep another's blocked message waiting.
constexpr unsigned kReportsPerTurn = 64;

}  // namespace

Supervisor::Supervisor(Datapath& datapath, EventLog& log, const RuleNames& names, const Settings& settings)
    : datapath_(datapath),
      log_(log),
      names_(names),
      reporter_(names, datapath.shared_policy(), Incidents::Bounds(settings.start.limits)),
      responder_([this](const Responder::Response& response) { return send_response(response); }) {
  responder_.configure(settings.respond_with_rst, settings.responses_per_second);
  thread_ = std::thread([this] { work(); });
}

void Supervisor::finish() {
  finishing_ = true;
  if (thread_.joinable()) thread_.join();
}

void Supervisor::work() {
  for (Nanos next_second = 0;;) {
    const bool last_round = finishing_;
    const Nanos now = monotonic_now();
    clock_offset_ = wall_clock_now() - now;
    const bool busy = read_reports();
    responder_.poll(now);
    if (now >= next_second || (last_round && !busy)) {
      publish_suppressed();
      next_second = now + kSecond;
    }
    if (busy) continue;
    if (last_round) return;
    std::this_thread::sleep_for(2ms);
  }
}

bool Supervisor::read_reports() {
  bool any = false;
  for (reading_from_ = 0; reading_from_ < datapath_.worker_count(); ++reading_from_) {
    for (unsigned i = 0; i < kReportsPerTurn && datapath_.take_report(reading_from_, *this); ++i) any = true;
  }
  return any;
}

bool Supervisor::on_finding(const Finding& finding, const Attachments& attachments) {
  Finding told = finding;
  told.time += clock_offset_;
  if (finding.action == Action::blocked)
    told.action = responder_.answer(reading_from_, finding, attachments, monotonic_now());
  const bool deserves_evidence = reporter_.deserves_evidence(told, attachments);
  if (!finding.is_event && !deserves_evidence) return true;
  const Json event = reporter_.event_of(told, attachments);
  if (finding.is_event) log_.publish(event);
  if (deserves_evidence) log_.keep_evidence(told, attachments, event);
  return true;
}

bool Supervisor::on_incident(const IncidentNote& note, Bytes message) {
  IncidentNote told = note;
  told.time += clock_offset_;
  reporter_.note(reading_from_, told, message);
  return true;
}

bool Supervisor::on_session(const SessionReport& report, const Attachments& attachments) {
  using Kind = SessionReport::Kind;
  SessionReport told = report;
  told.time += clock_offset_;
  told.since += clock_offset_;
  const std::lock_guard lock(mutex_);
  if (report.kind == Kind::listed) {
    const auto copy = [](Bytes open) { return std::vector<uint8_t>(open.begin(), open.end()); };
    if (lists_pending_ != 0)
      listed_.push_back(
          {reading_from_, told, {copy(attachments.sender_open), copy(attachments.receiver_open)}});
  } else if (report.kind == Kind::end_of_list) {
    if (lists_pending_ != 0 && --lists_pending_ == 0) answered_.notify_all();
  } else {
    const Json event = reporter_.note(reading_from_, told, attachments);
    log_.publish(event);
    if (report.kind == Kind::ended && awaited_end_ == std::pair(reading_from_, report.session)) {
      end_event_ = event;
      answered_.notify_all();
    }
  }
  return true;
}

void Supervisor::publish_suppressed() {
  const Totals now = totals();
  const Roster roster = reporter_.roster();
  reporter_.keep_house(wall_clock_now(), now.get("incident_notes"));
  for (const auto& [error_class, count] : now.classes()) {
    if (count.suppressed == 0) continue;
    const uint64_t left_out =
        count.suppressed - std::exchange(suppressed_published_[error_class], count.suppressed);
    if (left_out == 0) continue;
    Json event = new_event("suppressed", wall_clock_now());
    event.update(describe_class(error_class, names_, roster));
    event["count"] = left_out;
    log_.publish(event);
  }
}

Totals Supervisor::totals() const {
  Totals totals;
  for (const WorkerCounts& worker : datapath_.counts()) {
    totals.add(worker.counters, worker.tally);
    totals.add(worker.dry_run);
  }
  totals.add("deferred", responder_.deferred());
  totals.add("clients_dropped", clients_dropped_);
  totals.add("broken_invariants", broken_invariants);
  log_.add_losses(totals);
  return totals;
}

bool Supervisor::send_response(const Responder::Response& response) {
  return datapath_.end_session(response.worker, response.session, response.target, response.notification);
}

Json Supervisor::apply(const Settings& settings, const std::shared_ptr<const Policy>& policy) {
  datapath_.set_policy(policy);
  responder_.configure(settings.respond_with_rst, settings.responses_per_second);
  return reporter_.set_policy(policy);
}

std::vector<ListedSession> Supervisor::list_sessions() {
  std::unique_lock lock(mutex_);
  listed_.clear();
  lists_pending_ = datapath_.worker_count();
  const bool complete =
      datapath_.list_sessions() && answered_.wait_for(lock, 10s, [&] { return lists_pending_ == 0; });
  lists_pending_ = 0;
  if (!complete) throw std::runtime_error("the workers are too busy to list their sessions; try again");
  return std::move(listed_);
}

Json Supervisor::end_session(const Responder::Response& response) {
  std::unique_lock lock(mutex_);
  awaited_end_ = {response.worker, response.session};
  end_event_.reset();
  if (send_response(response)) answered_.wait_for(lock, 6s, [&] { return end_event_.has_value(); });
  awaited_end_.reset();
  if (!end_event_)
    throw std::runtime_error(
        "the session was not ended; it may have gone down by itself, see `bgpsieve show sessions`");
  return *end_event_;
}

}  // namespace bgpsieve
