#include <fmt/format.h>
#include <fmt/ranges.h>
#include <unistd.h>

#include <chrono>

#include "control/commands/commands.hpp"
#include "control/config/build_policy.hpp"
#include "control/config/doubts.hpp"
#include "control/files/file_queue.hpp"
#include "control/report/census.hpp"
#include "control/report/console.hpp"
#include "control/report/events.hpp"
#include "control/report/evidence.hpp"
#include "control/report/file_notes.hpp"
#include "control/report/incident_text.hpp"
#include "control/report/reporter.hpp"
#include "control/report/totals.hpp"
#include "control/text/format.hpp"
#include "dataplane/engine/file_engine.hpp"

namespace bgpsieve {
namespace {

/// A capture that starts within this time of the last one's end continues it, as rotated captures do.
constexpr Nanos kContinuationTime = 3600 * kSecond;

constexpr RowLimits kCensusRowsForFiles{
    .strangers = 1 << 18, .peers = 1 << 18, .bucket_paging = Paging::on_demand};

/// A line on a terminal's standard error, for files that take long enough to need one.
class Progress {
 public:
  void update(const std::string& name, FileProgress file) {
    const auto now = std::chrono::steady_clock::now();
    if (!enabled_ || now < due_) return;
    due_ = now + std::chrono::milliseconds(200);
    const std::string done = file.size != 0 ? fmt::format("{}%", file.position * 100 / file.size)
                                            : grouped(file.position >> 20) + " MiB";
    flush_output();
    fmt::print(stderr, "\r\x1b[K{}: {}", name.substr(name.rfind('/') + 1, 60), done);
    shown_ = true;
  }

  void clear() {
    if (std::exchange(shown_, false)) fmt::print(stderr, "\r\x1b[K");
  }

 private:
  bool enabled_ = isatty(STDERR_FILENO) != 0;
  bool shown_ = false;
  std::chrono::steady_clock::time_point due_ =
      std::chrono::steady_clock::now() + std::chrono::milliseconds(500);
};

/// Prints each report at once. Text folds repeats; JSON and the evidence leave nothing out.
class Printer final : public ReportSink {
 public:
  Printer(const Settings& settings, const Flags& flags, const RuleNames& names, Reporter& reporter,
          Progress& progress, bool is_silent)
      : json_(flags.json),
        is_silent_(is_silent),
        keeps_samples_(flags.incidents),
        names_(names),
        reporter_(reporter),
        progress_(progress) {
    // A folder in the configuration is the running inspector's.
    if (!flags.evidence.empty())
      evidence_.emplace(flags.evidence, uint64_t{settings.start.evidence_max_mib} << 20);
  }

  void publish(const Json& event) {
    if (is_silent_) return;
    progress_.clear();
    print(json_ ? json_line(event) : render_event(event, palette_));
  }

  bool on_finding(const Finding& finding, const Attachments& attachments) override {
    const bool is_shown =
        json_ ||
        ++repeats_[{finding.source.address, finding.assessment.strongest().rule.index}] <= kRepeatsShown;
    const bool deserves_evidence =
        (evidence_ || keeps_samples_) && reporter_.deserves_evidence(finding, attachments) && evidence_;
    if (!is_shown && !deserves_evidence) return true;
    Json event = reporter_.event_of(finding, attachments);
    if (is_shown) publish(event);
    if (deserves_evidence) evidence_->store(build_evidence(finding, attachments, event));
    dismantle(event);
    return true;
  }

  bool on_session(const SessionReport& report, const Attachments& attachments) override {
    Json event = reporter_.note(0, report, attachments);
    // A peer that cannot connect keeps trying.
    if (json_ || report.has_messages ||
        ++attempts_[{report.parties[0].endpoint.address, report.parties[1].endpoint.address,
                     std::as_const(event)["cause_name"]}] <= kRepeatsShown)
      publish(event);
    dismantle(event);
    return true;
  }

  bool on_incident(const IncidentNote& note, Bytes message) override {
    reporter_.note(0, note, message);
    return true;
  }

  /// As one text, or event by event.
  void publish_list(const Json& events,
                    const std::function<std::string(const Json&, const Palette&)>& render) {
    progress_.clear();
    if (!json_) return print('\n' + render(events, palette_));
    for (const Json& event : events) publish(event);
  }

  void publish_folded(Nanos time) {
    for (const auto& [kind, count] : repeats_) {
      if (count <= kRepeatsShown) continue;
      Json event = new_event("suppressed", time);
      event.update({{"peer", to_string(kind.first)},
                    {"rule", names_.id_of(RuleId::at(kind.second))},
                    {"count", count - kRepeatsShown}});
      reporter_.roster().mark(event, kind.first);
      publish(event);
    }
  }

 private:
  /// As text, for each peer and rule.
  static constexpr uint64_t kRepeatsShown = 3;

  bool json_;
  bool is_silent_;
  bool keeps_samples_;
  std::map<std::tuple<Address, Address, std::string>, uint64_t> attempts_;
  std::map<std::pair<Address, uint16_t>, uint64_t> repeats_;
  Palette palette_;
  const RuleNames& names_;
  Reporter& reporter_;
  Progress& progress_;
  std::optional<EvidenceFolder> evidence_;
};

class FileChecker final : private RecordSink {
 public:
  FileChecker(ActivePolicy& policy, Recorder& recorder, const Settings& settings, FileQueue& files,
              Progress& progress)
      : counters_(recorder.counters),
        settings_(settings),
        files_(files),
        progress_(progress),
        engine_(policy, recorder, settings.start.limits) {}

  /// `path` is the next in the queue. False if not all of its BGP could be read.
  bool check(const std::string& path) {
    name_ = path == "-" ? "standard input" : printable(octets_of(path));
    skipped_.clear();
    skipped_bgp_ = false;
    frames_ = 0;
    const Before before{counters_.get("bgp_bytes"), counters_.get("snap_length"),
                        counters_.get("undecodable_frames")};
    snapped_ = false;
    std::string fault;
    try {
      files_.read_next(*this);
    } catch (const FileError& error) {
      fault = error.what();
    }
    const FileNotes notes = engine_.end_file();
    for (const std::string& text : remarks_on(notes)) remark(text);
    const bool has_only_bmp =
        !notes.bmp_senders.empty() && counters_.get("bgp_bytes") == before.stream_octets;
    remark_on_file(before, fault, has_only_bmp);
    return fault.empty() && !skipped_bgp_ && !has_only_bmp;
  }

  void finish() { engine_.finish(); }
  bool read_anything() const { return counters_.get("packets") + counters_.get("skipped_records") != 0; }
  Nanos time() const { return time_; }

 private:
  struct Before {
    uint64_t stream_octets;
    uint64_t snapped;
    uint64_t undecodable;
  };

  void count_record() {
    counters_.add("packets");
    if (counters_.get("packets") % 4096 == 0) [[unlikely]]
      show_progress();
  }

  /// This and the next stay apart, so that each frame does not pay for their registers and stack.
  [[gnu::noinline]] void show_progress() { progress_.update(name_, files_.progress()); }

  [[gnu::noinline]] void start_capture(Nanos time) {
    if (time < time_ || time - time_ > kContinuationTime) engine_.end_capture();
  }

  void on_frame(const Frame& frame, Nanos time) override {
    if (frames_++ == 0) [[unlikely]]
      start_capture(time);
    if (frame.snapped != 0) [[unlikely]]
      snapped_ = true;
    count_record();
    engine_.add(frame, time_ = time);
  }

  void let_frames_go() override { engine_.let_frames_go(); }

  void on_log_record() override {
    count_record();
    counters_.add("records");
  }

  void on_logged(const LoggedMessage& logged) override {
    time_ = logged.time;
    engine_.add(logged);
  }

  void on_log_session_end(const Address& one, const Address& other) override {
    engine_.end_logged_session(one, other);
  }

  void on_skipped(const Skipped& skipped) override {
    ++skipped_[skipped.kind];
    skipped_bgp_ = skipped_bgp_ || skipped.holds_bgp;
    counters_.add("skipped_records");
    show_progress();
  }

  void remark(const std::string& text) {
    progress_.clear();
    flush_output();
    warn(fmt::format("{}: {}", name_, text));
  }

  void remark_on_file(const Before& before, const std::string& fault, bool has_only_bmp) {
    for (const auto& [kind, count] : skipped_) remark(fmt::format("skipped {} {}", grouped(count), kind));
    const bool cut_short = counters_.get("snap_length") > before.snapped ||
                           (snapped_ && counters_.get("undecodable_frames") > before.undecodable);
    if (cut_short)
      remark(
          "its snap length, or a mirror, cut packets short, so not all of its BGP could be inspected; "
          "capture with "
          "`tcpdump -s 0`, and mirror whole frames");
    if (!fault.empty()) {
      remark(fault);
    } else if (skipped_bgp_) {
      remark("not all of its BGP could be inspected");
    } else if (!cut_short && !has_only_bmp && counters_.get("bgp_bytes") == before.stream_octets) {
      remark(frames_ == 0 ? "there is no BGP message in it"
                          : fmt::format("no BGP on TCP port {} in its {} packets; --port names another",
                                        fmt::join(settings_.ports, " or "), grouped(frames_)));
    }
  }

  Counters& counters_;
  const Settings& settings_;
  FileQueue& files_;
  Progress& progress_;
  FileEngine engine_;
  Nanos time_ = 0;
  std::string name_;
  uint64_t frames_ = 0;
  bool snapped_ = false;
  bool skipped_bgp_ = false;
  std::map<std::string, uint64_t> skipped_;
};

/// Memory is touched only as it is needed, so one engine can afford the room of several workers.
Settings check_defaults() {
  Settings settings;
  settings.start.limits = {.flows = 65536,
                           .stream_pages = 32768,
                           .message_buffers = 32768,
                           .extended_message_buffers = 1024,
                           .affected_routes = 1 << 23,
                           .incidents = 1 << 17};
  return settings;
}

/// The files, read to their end.
struct Inspection {
  Inspection(const Flags& flags, const std::vector<std::string>& files, bool is_silent,
             bool takes_census = false)
      : settings(load_check_settings(flags, check_defaults())),
        policy(build_policy(settings, names, Purpose::check)),
        reporter(names, policy.policy, Incidents::Bounds(settings.start.limits)),
        printer(settings, flags, names, reporter, progress, is_silent),
        active(choose_kernel(settings.start.simd), policy),
        recorder(printer, takes_census ? kCensusRowsForFiles : RowLimits{0, 0},
                 flags.incidents || !flags.evidence.empty() ? settings.start.limits.affected_routes : 0),
        queue(files, FileQueue::usual_helpers()),
        checker(active, recorder, settings, queue, progress) {
    for (const std::string& doubt : doubts_about_files(settings)) warn(doubt);
    for (const std::string& file : files) is_whole = checker.check(file) && is_whole;
    checker.finish();
  }

  const Settings settings;
  RuleNames names;
  WorkerPolicy policy;
  Progress progress;
  Reporter reporter;
  Printer printer;
  ActivePolicy active;
  Recorder recorder;
  FileQueue queue;
  FileChecker checker;
  bool is_whole = true;
};

}  // namespace

int check_command(const Flags& flags, const CheckOptions& options) {
  const bool takes_census = options.with_census || !options.census.is_whole();
  const auto done = std::make_unique<Inspection>(flags, options.files, false, takes_census);
  if (!done->is_whole && !done->checker.read_anything()) return kFailed;
  const Nanos time = done->checker.time();
  const Roster roster = done->reporter.roster();
  Printer& printer = done->printer;
  printer.publish_folded(time);
  Totals totals;
  totals.add(done->recorder.counters, done->recorder.tally);
  totals.add(done->recorder.dry_run);
  if (takes_census) {
    totals.add(done->recorder.census);
    printer.publish_list(options.census.of(census_events(totals, time, done->settings.profile, roster)),
                         std::bind_front(&CensusView::render, options.census));
  }
  if (flags.incidents) printer.publish_list(done->reporter.incidents(time), render_incidents);
  Json summary = totals.event("summary", time, done->names, roster);
  summary["simd"] = done->active.kernel.name;
  printer.publish(summary);
  return !done->is_whole ? kFailed : totals.any_serious() ? kFindings : kDone;
}

Json dossiers_from_files(const Flags& flags, const std::vector<std::string>& files,
                         const std::string& incident) {
  const IncidentChoice choice = IncidentChoice::parse(incident);
  Flags with_incidents = flags;
  with_incidents.incidents = true;
  const auto done = std::make_unique<Inspection>(with_incidents, files, true);
  if (!done->is_whole && !done->checker.read_anything()) throw std::runtime_error("nothing could be read");
  return done->reporter.dossiers(done->checker.time(), choice);
}

}  // namespace bgpsieve
