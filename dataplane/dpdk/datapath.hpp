// The ports, pools, rings and workers of one inspector. The control side needs no DPDK header to use it.
#pragma once

#include <deque>

#include "dataplane/dpdk/fabric.hpp"

namespace bgpsieve {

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

class Datapath {
 public:
  static constexpr size_t kMaxPorts = 32;

  /// DPDK has been started, and knows the ports. They are started too; the workers are not.
  Datapath(const DatapathSetup& setup, const Kernel& kernel, const std::shared_ptr<const Policy>& policy);
  ~Datapath();
  Datapath(const Datapath&) = delete;
  Datapath& operator=(const Datapath&) = delete;

  /// Runs each worker on an lcore of its own. Call it, and stop(), from the thread that started DPDK.
  void launch();
  const Policy& policy() const { return *shared_policy(); }
  const std::shared_ptr<const Policy>& shared_policy() const { return policies_.front()->policy; }
  /// Takes the workers through a clean stop. Their channels must be read meanwhile.
  void stop();
  /// For an inspector whose bypass has gone. It can deliver nothing, so it must leave the journal as it is.
  /// Any thread may call it.
  void abandon();

  /// Gives every worker the new policy, through `send(worker, command)`, and frees the old one once none uses
  /// it.
  template <class Send>
  void set_policy(const std::shared_ptr<const Policy>& policy, Send send) {
    auto policies = for_each_worker(policy);
    for (size_t i = 0; i < workers_.size(); ++i)
      send(*workers_[i], Command{.kind = Command::Kind::set_policy, .policy = policies[i].get()});
    adopt(std::move(policies));
  }

  /// There are replayed files, and all have ended.
  bool replays_ended() const;
  /// Mbufs that are not in their pools.
  size_t mbufs_in_use() const { return fabric_.mbufs_in_use(); }

  const std::vector<std::unique_ptr<Worker>>& workers() const { return workers_; }
  const Fabric& fabric() const { return fabric_; }
  const std::vector<std::unique_ptr<Port>>& ports() const { return fabric_.ports(); }

 private:
  using Policies = std::vector<std::unique_ptr<WorkerPolicy>>;

  WorkerSetup plan_worker(unsigned index, const DatapathSetup& setup) const;
  Policies for_each_worker(const std::shared_ptr<const Policy>& policy) const;
  void adopt(Policies policies);
  void reach(StopPhase phase, Nanos patience);

  unsigned worker_count_;
  bool launched_ = false;
  Fabric fabric_;
  std::unique_ptr<OwnerDirectory> owners_;
  Policies policies_;
  std::deque<journal::Writer> journals_;
  std::vector<std::unique_ptr<Worker>> workers_;
};

}  // namespace bgpsieve
