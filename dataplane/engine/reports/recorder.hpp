#pragma once

#include "dataplane/engine/policy/policy.hpp"
#include "dataplane/engine/reports/affected_routes.hpp"
#include "dataplane/engine/reports/report.hpp"
#include "dataplane/engine/reports/tally.hpp"
#include "dataplane/simd/kernel.hpp"

namespace bgpsieve {

/// All that one worker tells the control side: its counts, and its reports.
class Recorder {
 public:
  /// With one more run of a kernel, no count has wrapped yet.
  static constexpr uint32_t kMostUpdatesInCounts = UINT16_MAX - Kernel::kMaxInput / kMinUpdateSize;

  explicit Recorder(ReportSink& reports, RowLimits census_rows = kCensusRows, uint32_t affected_routes = 0,
                    Paging paging = Paging::sparse)
      : sink(reports), census(census_rows), affected(reports, counters, affected_routes, paging) {}

  void count_clean(CleanRun run) {
    counters.add("update", run.updates);
    counters.add("keepalive", run.keepalives);
    counters.add("fast_path_messages", run.updates + run.keepalives);
  }
  /// Counts a message that the cold path has judged. Returns the type under which it counts, or zero.
  uint8_t count_cold(Bytes message, const Assessment& assessment);

  /// For an UPDATE that no kernel has counted. Higher type codes than `counts` has go straight to the census.
  void count_attributes(Bytes message, const Context& context, AttributeCounts& counts);
  void move_to_census(AttributeCounts& counts, const Context& context);

  /// Counts the finding, which lacks only its context, and reports it as the policy's limit on events allows.
  /// False if the control side should have heard of it, and will not. `list` is null once the session is
  /// over.
  bool report(const Policy& limits, Finding& finding, const Interpreter& sender,
              const Attachments& attachments, AffectedList* list);

  ReportSink& sink;
  Counters counters;
  Tally tally{kTallyRows};
  Census census;
  AffectedRoutes affected;
  DryRunCounts dry_run;

 private:
  bool count_finding(const Policy& limits, const Finding& finding, const Context& context);
};

}  // namespace bgpsieve
