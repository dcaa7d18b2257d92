// The two rings between a worker and the control thread: reports go up, commands come down.
#pragma once

#include "dataplane/base/record_ring.hpp"
#include "dataplane/engine/policy/active_policy.hpp"
#include "dataplane/engine/reports/recorder.hpp"

namespace bgpsieve {

struct Command {
  enum class Kind : uint8_t { end_session, list_sessions, set_policy };

  Kind kind = Kind::list_sessions;
  uint8_t target = 0;
  SessionId session{};
  WorkerPolicy* policy = nullptr;
};

class Channel final : public ReportSink {
 public:
  static constexpr size_t kDefaultCapacity = 32 << 20;

  explicit Channel(size_t capacity = kDefaultCapacity) : reports_(capacity), commands_(kCommandCapacity) {}

  // The worker's side.
  bool on_finding(const Finding& finding, const Attachments& attachments) override;
  bool on_session(const SessionReport& report, const Attachments& attachments) override;
  bool on_incident(const IncidentNote& note, Bytes message) override;
  bool is_filling() const { return reports_.used() > reports_.capacity() / 4; }
  /// Calls `obey(command, notification)` for the oldest command, if there is one.
  template <class Obey>
  bool take_command(Obey obey) {
    return commands_.pop(
        [&](Bytes record) { obey(load<Command>(record.data()), record.subspan(sizeof(Command))); });
  }

  // The control thread's side.
  /// Passes the oldest report to `sink`, if there is one.
  bool take_report(ReportSink& sink);
  bool send(const Command& command, Bytes notification = {});

 private:
  static constexpr size_t kCommandCapacity = 1 << 20;

  RecordRing reports_;
  RecordRing commands_;
};

}  // namespace bgpsieve
