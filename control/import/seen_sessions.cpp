#include "control/import/seen_sessions.hpp"

#include "control/files/records.hpp"
#include "dataplane/engine/file_engine.hpp"

namespace bgpsieve {
namespace {

/// RFC 6793 9: what a two-octet field has in place of a larger number.
constexpr uint32_t kStandInAsNumber = 23456;
constexpr Limits kImportLimits{.flows = 65536, .stream_pages = 32768, .message_buffers = 32768};

std::shared_ptr<const Policy> policy_for_ports(const std::vector<uint16_t>& ports) {
  auto policy = std::make_shared<Policy>();
  for (const uint16_t port : ports) policy->ports.add(port);
  return policy;
}

/// The engine finds the sessions, so that split OPENs, mirrors and scans are dealt with as `check` does.
class SessionCollector final : public RecordSink, public ReportSink {
 public:
  SessionCollector(const std::vector<uint16_t>& ports, std::map<Address, SeenEnd>& ends)
      : ends_(ends),
        policy_(policy_for_ports(ports)),
        active_(choose_kernel("auto"), policy_),
        recorder_(*this),
        engine_(active_, recorder_, kImportLimits) {}

  void finish() { engine_.list_sessions(time_); }

 private:
  void note(const Address& end, const Address& counterpart, uint32_t asn, bool came_up) {
    if (std::ranges::all_of(end.wire(), [](uint8_t octet) { return octet == 0; })) return;
    SeenEnd& seen = ends_[end];
    if (counterpart.known() && counterpart != end) seen.counterparts.insert(counterpart);
    if (asn != 0 && asn != kStandInAsNumber)
      (came_up ? seen.as_numbers : seen.attempted_as_numbers).insert(asn);
  }

  void on_frame(const Frame& frame, Nanos time) override { engine_.add(frame, time_ = time); }
  void let_frames_go() override { engine_.let_frames_go(); }
  void on_skipped(const Skipped&) override {}
  void on_logged(const LoggedMessage& logged) override {
    note(logged.sender, logged.receiver, logged.sender_as, true);
    note(logged.receiver, logged.sender, logged.receiver_as, true);
  }

  bool on_finding(const Finding&, const Attachments&) override { return true; }
  bool on_session(const SessionReport& report, const Attachments&) override {
    for (unsigned side = 0; side < 2; ++side) {
      const Party& party = report.parties[side];
      note(party.endpoint.address, report.parties[side ^ 1].endpoint.address,
           party.offer ? party.offer->asn : 0, report.up);
    }
    return true;
  }

  std::map<Address, SeenEnd>& ends_;
  WorkerPolicy policy_;
  ActivePolicy active_;
  Recorder recorder_;
  FileEngine engine_;
  Nanos time_ = 0;
};

}  // namespace

SeenSessions read_seen_sessions(Source& unpacked, const std::vector<uint16_t>& ports) {
  SeenSessions seen;
  const auto collector = std::make_unique<SessionCollector>(ports, seen.ends);
  try {
    read_unpacked_records(unpacked, *collector);
  } catch (const FileError& error) {
    seen.fault = error.what();
  }
  collector->finish();
  return seen;
}

}  // namespace bgpsieve
