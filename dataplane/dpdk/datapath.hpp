// The ports, pools, rings and workers of one inspector. This is all that the control side sees of
// them: it names a worker by its number, and cannot include the worker's header.
#pragma once

#include <deque>
#include <mutex>

#include "dataplane/dpdk/idler.hpp"
#include "dataplane/dpdk/open_ports.hpp"
#include "dataplane/engine/policy/active_policy.hpp"
#include "dataplane/engine/reports/report.hpp"
#include "dataplane/engine/reports/tally.hpp"
#include "dataplane/journal/reader.hpp"
#include "dataplane/journal/writer.hpp"

namespace bgpsieve {

class Fabric;
struct OwnerDirectory;
class SharedArea;
class Worker;
struct Command;
struct WorkerSetup;
enum class StopPhase : uint8_t;

struct DatapathSetup {
  std::vector<LinkSpec> links{};
  unsigned workers = 1;
  Limits limits{};
  Idling idling = Idling::spin;
  unsigned inbox_size = 2048;  ///< A power of two.
  MutableBytes journal{};      ///< Formatted with journal_geometry(), or empty for none.
  /// With a lane for each worker. The links are then a bypass's, and no port is opened.
  const SharedArea* bypass = nullptr;
  uint16_t bypass_mbuf_room = 0;
  bool bypass_takes_notes = false;

  journal::Geometry journal_geometry(uint32_t digest) const {
    return {workers, limits.flows + 1, limits.journal_blocks, digest};
  }
};

/// What one worker has counted. It goes on counting, and any thread may read.
struct WorkerCounts {
  const Counters& counters;
  const Tally& tally;
  const Census& census;
  const DryRunCounts& dry_run;
  uint64_t progress;  ///< Grows for as long as the worker is not stuck.
};

class Datapath {
 public:
  static constexpr size_t kMaxPorts = 32;

  /// DPDK has been started, and knows the ports. They are started too; the workers are not.
  Datapath(const DatapathSetup& setup, const Kernel& kernel, const std::shared_ptr<const Policy>& policy);
  ~Datapath();
  Datapath(const Datapath&) = delete;
  Datapath& operator=(const Datapath&) = delete;

  /// Takes over a predecessor's sessions. Call it before launch().
  void restore(const std::vector<journal::SavedSession>& sessions);
  /// Runs each worker on an lcore of its own. Call it, and stop(), from the thread that started DPDK.
  void launch();
  void await_first_polls() const;
  /// Takes the workers through a clean stop. Their reports must be taken meanwhile.
  void stop();
  /// For an inspector whose bypass has gone. It can deliver nothing, so it must leave the journal as it is.
  /// Any thread may call it.
  void abandon();

  // Commands, from any thread. False means that a worker's ring is full.
  /// Returns once every worker has switched, and frees the old policy.
  void set_policy(const std::shared_ptr<const Policy>& policy);
  /// With an RST if `notification` is empty.
  bool end_session(unsigned worker, SessionId session, uint8_t target, Bytes notification);
  /// Each worker reports its sessions, and then `end_of_list`.
  bool list_sessions();

  /// Passes that worker's oldest report to `sink`, if there is one. One thread takes all reports.
  bool take_report(unsigned worker, ReportSink& sink);

  unsigned worker_count() const { return worker_count_; }
  const Policy& policy() const { return *shared_policy(); }
  const std::shared_ptr<const Policy>& shared_policy() const { return policies_.front()->policy; }
  /// By the workers' numbers.
  std::vector<WorkerCounts> counts() const;
  uint64_t total(CounterId id) const;
  /// There are replayed files, and all have ended.
  bool replays_ended() const;
  /// Mbufs that are not in their pools.
  size_t mbufs_in_use() const;
  const OpenPorts& open_ports() const;
  const std::vector<std::unique_ptr<Port>>& ports() const { return open_ports().ports(); }

  /// For tests and benchmarks, which poll the workers themselves.
  const std::vector<std::unique_ptr<Worker>>& workers() const { return workers_; }

 private:
  using Policies = std::vector<std::unique_ptr<WorkerPolicy>>;

  WorkerSetup plan_worker(unsigned index, const DatapathSetup& setup) const;
  Policies for_each_worker(const std::shared_ptr<const Policy>& policy) const;
  bool send(Worker& worker, const Command& command, Bytes notification = {});
  void wait_for(Worker& worker) const;
  void reach(StopPhase phase, Nanos patience);

  unsigned worker_count_;
  bool launched_ = false;
  std::unique_ptr<Fabric> fabric_;
  std::unique_ptr<OwnerDirectory> owners_;
  Policies policies_;
  std::deque<journal::Writer> journals_;
  std::vector<std::unique_ptr<Worker>> workers_;
  std::mutex command_mutex_;  ///< A command ring takes one writer.
};

}  // namespace bgpsieve
