// The poll loop of one core: receive, let transit traffic go at once, and inspect the rest.
#pragma once

#include <optional>

#include "dataplane/dpdk/egress.hpp"
#include "dataplane/dpdk/idler.hpp"
#include "dataplane/dpdk/lane.hpp"
#include "dataplane/dpdk/poll_clock.hpp"
#include "dataplane/engine/flow_pipeline.hpp"
#include "dataplane/engine/reports/channel.hpp"
#include "dataplane/packet/mirror.hpp"

namespace bgpsieve {

/// A clean stop goes through these in order. Every worker reaches one before any is asked for the next.
enum class StopPhase : uint8_t {
  running,
  draining,  ///< Nothing more is held, and what is owed to a receiver is delivered.
  closed,    ///< Nothing more is received.
  finished,  ///< Every flow has been inspected to its end.
  stopped,
};

struct WorkerSetup {
  unsigned index = 0;
  std::vector<Lane> lanes;
  std::vector<Egress::Exit> exits;
  std::vector<rte_ring*> inboxes;    ///< Every worker's ring of Handoffs. Empty if there is only one worker.
  OwnerDirectory* owners = nullptr;  ///< Where each worker has a receive queue on every port.
  SharedLane* bypass = nullptr;      ///< In place of lanes, behind a bypass.
  bool bypass_takes_notes = false;
  PollClock* clock = nullptr;
  PipelineSetup pipeline;
  Idling idling = Idling::spin;
};

class Worker {
 public:
  /// `owner_hash` is the same for all workers.
  Worker(WorkerSetup setup, const Kernel& kernel, WorkerPolicy& policy, const KeyedHash& owner_hash);

  /// Takes over those of a predecessor's sessions that it owns. Call it before the worker runs.
  void restore(const std::vector<journal::SavedSession>& sessions);
  /// Polls until StopPhase::stopped.
  void run();
  /// One round of all queues. Returns how many frames it handled.
  unsigned poll();

  // For other threads.
  Channel& channel() { return channel_; }
  const Counters& counters() const { return recorder_.counters; }
  const Tally& tally() const { return recorder_.tally; }
  const Census& census() const { return recorder_.census; }
  const DryRunCounts& dry_run() const { return recorder_.dry_run; }
  /// It never goes back to an earlier phase.
  void ask_for(StopPhase phase) {
    for (StopPhase asked = asked_; asked < phase && !asked_.compare_exchange_weak(asked, phase);) {
    }
  }
  StopPhase reached() const { return reached_.load(std::memory_order_acquire); }
  const WorkerPolicy* policy_in_use() const { return policy_in_use_.load(std::memory_order_acquire); }
  /// Grows for as long as the worker is not stuck.
  uint64_t progress() const { return progress_.get(); }
  bool replays_ended() const { return replays_left_.load(std::memory_order_acquire) == 0; }

 private:
  struct OwnLane : Lane {
    uint16_t burst_size;
    bool ended = false;
  };
  struct Job : FlowPipeline::Decoded {
    Handoff handoff{};
  };

  unsigned receive(OwnLane& lane);
  uint16_t receive_replay(OwnLane& lane, rte_mbuf** frames);
  void dispatch(const Lane& lane, rte_mbuf** frames, uint16_t count, uint32_t suspects);
  void decode_into(Job& job);
  unsigned owner_of(const Job& job) {
    return owners_.owner_of(job.segment.source.address, job.segment.destination.address);
  }
  bool hand_off(const Job& job, unsigned owner);
  void prefetch_job(const Job& job) const;
  /// Inspects a frame that awaits its verdict, and carries that out.
  void judge(Job& job);
  void add_mirror_fragment(Job& job);
  void advance(Nanos now);
  void inspect(std::span<Job> jobs);
  void inspect_handed(std::span<const Handoff> handoffs);
  unsigned empty_inbox();
  unsigned receive_from_bypass();
  void keep_house(bool was_busy);
  void follow_phase();

  const unsigned index_;
  const Idling idling_;
  FlowOwners owners_;
  PollClock& clock_;
  const unsigned rounds_per_reading_;
  std::vector<OwnLane> lanes_;
  std::vector<rte_ring*> inboxes_;
  std::vector<const Port*> ports_;
  Channel channel_;
  ActivePolicy policy_;
  Recorder recorder_;
  std::unique_ptr<BypassLane> bypass_;
  Egress egress_;
  FlowPipeline pipeline_;
  MirrorFragments mirror_fragments_;
  std::array<Bytes, kBurstSize> starts_{};
  std::array<Job, kBurstSize> jobs_{};
  std::array<Job, kBurstSize> handed_jobs_{};
  std::vector<uint8_t> linear_;  ///< A chained frame, in one piece.
  unsigned busy_polls_ = 0;
  Nanos last_clock_ = monotonic_now();
  Nanos last_advance_ = 0;
  Nanos last_release_ = 0;
  StopPhase phase_ = StopPhase::running;
  SharedCount progress_;

  alignas(64) std::atomic<StopPhase> asked_{StopPhase::running};
  std::atomic<StopPhase> reached_{StopPhase::running};
  std::atomic<const WorkerPolicy*> policy_in_use_;
  std::atomic<unsigned> replays_left_{0};
};

}  // namespace bgpsieve
