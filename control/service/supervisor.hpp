// The control thread: it reads the workers' reports, answers blocked messages, and publishes events.
#pragma once

#include "control/report/reporter.hpp"
#include "control/service/event_log.hpp"
#include "control/service/responder.hpp"
#include "dataplane/dpdk/datapath.hpp"

namespace bgpsieve {

struct ListedSession {
  unsigned worker = 0;
  SessionReport report;
  std::array<std::vector<uint8_t>, 2> opens;
};

/// Its public functions are for other threads, one caller at a time for each that waits.
class Supervisor final : private ReportSink {
 public:
  Supervisor(Datapath& datapath, EventLog& log, const RuleNames& names, const Settings& settings);
  ~Supervisor() { finish(); }
  Supervisor(const Supervisor&) = delete;
  Supervisor& operator=(const Supervisor&) = delete;

  /// Reads what is left, and ends the thread. The workers have stopped.
  void finish();

  Totals totals() const;
  Reporter& reporter() { return reporter_; }
  /// Returns once every worker has switched, with the peers that now need a route refresh.
  Json apply(const Settings& settings, const std::shared_ptr<const Policy>& policy);
  const Policy& policy() const { return datapath_.policy(); }
  std::vector<ListedSession> list_sessions();
  /// Waits for the session to end, and returns the event that says so. Throws if it does not.
  Json end_session(const Responder::Response& response);

  void count_dropped_client() { ++clients_dropped_; }
  const Datapath& datapath() const { return datapath_; }

 private:
  void work();
  bool read_reports();
  void publish_suppressed();
  bool send_response(const Responder::Response& response);
  bool on_finding(const Finding& finding, const Attachments& attachments) override;
  bool on_session(const SessionReport& report, const Attachments& attachments) override;
  bool on_incident(const IncidentNote& note, Bytes message) override;

  Datapath& datapath_;
  EventLog& log_;
  const RuleNames& names_;
  Reporter reporter_;
  Responder responder_;
  unsigned reading_from_ = 0;
  Nanos clock_offset_ = 0;  ///< From the workers' clock to the time of day.
  std::map<Totals::Class, uint64_t> suppressed_published_;
  std::atomic<uint64_t> clients_dropped_{0};

  std::mutex mutex_;  ///< For the answers below.
  std::condition_variable answered_;
  size_t lists_pending_ = 0;
  std::vector<ListedSession> listed_;
  std::optional<std::pair<unsigned, SessionId>> awaited_end_;
  std::optional<Json> end_event_;

  std::atomic<bool> finishing_{false};
  std::thread thread_;
};

}  // namespace bgpsieve
