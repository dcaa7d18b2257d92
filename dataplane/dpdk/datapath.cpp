#include "dataplane/dpdk/datapath.hpp"

#include <rte_launch.h>

#include "dataplane/dpdk/fabric.hpp"

namespace bgpsieve {
namespace {

/// The longest that ending a session takes, and more than delivering held octets does.
constexpr Nanos kDrainTime = 4 * kSecond;

Fabric::Held mbufs_held(const DatapathSetup& setup) {
  return {setup.workers * (kMostParkedFrames + (setup.workers > 1 ? setup.inbox_size : 0))};
}

std::unique_ptr<Fabric> fabric_for(const DatapathSetup& setup) {
  if (setup.bypass == nullptr) return std::make_unique<Fabric>(setup.links, setup.workers, mbufs_held(setup));
  return std::make_unique<Fabric>(setup.links, setup.workers, mbufs_held(setup),
                                  Port::StandIn{setup.bypass_mbuf_room});
}

}  // namespace

Datapath::Datapath(const DatapathSetup& setup, const Kernel& kernel,
                   const std::shared_ptr<const Policy>& policy)
    : worker_count_(setup.workers), fabric_(fabric_for(setup)) {
  std::vector<rte_ring*> inboxes;
  for (unsigned i = 0; setup.workers > 1 && i < setup.workers; ++i)
    inboxes.push_back(fabric_->make_ring(sizeof(Handoff), setup.inbox_size));
  if (setup.workers > 1 && fabric_->spreads_bgp()) owners_ = std::make_unique<OwnerDirectory>();

  policies_ = for_each_worker(policy);
  const KeyedHash owner_hash = setup.bypass != nullptr ? setup.bypass->owner_hash() : KeyedHash();
  for (unsigned i = 0; i < setup.workers; ++i) {
    WorkerSetup plan = plan_worker(i, setup);
    plan.inboxes = inboxes;
    plan.clock = &fabric_->clock_of(i);
    if (!setup.journal.empty()) plan.pipeline.journal = &journals_.emplace_back(setup.journal, i);
    workers_.push_back(std::make_unique<Worker>(std::move(plan), kernel, *policies_[i], owner_hash));
  }
}

Datapath::~Datapath() { stop(); }

WorkerSetup Datapath::plan_worker(unsigned index, const DatapathSetup& setup) const {
  WorkerSetup plan;
  plan.index = index;
  plan.idling = setup.idling;
  plan.owners = owners_.get();
  plan.lanes = fabric_->lanes_of(index);
  plan.exits = fabric_->exits_of(index);
  if (setup.bypass != nullptr) plan.bypass = &setup.bypass->lanes()[index];
  plan.bypass_takes_notes = setup.bypass_takes_notes;
  plan.pipeline = {
      .limits = setup.limits, .paging = Paging::resident, .inline_ports = fabric_->inline_ports()};
  for (const auto& port : ports()) {
    if (port->replays()) plan.pipeline.causal = false;
  }
  return plan;
}

Datapath::Policies Datapath::for_each_worker(const std::shared_ptr<const Policy>& policy) const {
  Policies policies;
  for (unsigned i = 0; i < worker_count_; ++i) policies.push_back(std::make_unique<WorkerPolicy>(policy));
  return policies;
}

bool Datapath::send(Worker& worker, const Command& command, Bytes notification) {
  const std::lock_guard lock(command_mutex_);
  return worker.channel().send(command, notification);
}

/// A worker that has no lcore of its own is polled from here.
void Datapath::wait_for(Worker& worker) const {
  if (launched_) return nap();
  worker.poll();
}

void Datapath::set_policy(const std::shared_ptr<const Policy>& policy) {
  Policies policies = for_each_worker(policy);
  for (size_t i = 0; i < workers_.size(); ++i) {
    while (!send(*workers_[i], {.kind = Command::Kind::set_policy, .policy = policies[i].get()}))
      wait_for(*workers_[i]);
  }
  for (size_t i = 0; i < workers_.size(); ++i) {
    while (workers_[i]->policy_in_use() != policies[i].get()) wait_for(*workers_[i]);
  }
  policies_ = std::move(policies);
}

bool Datapath::end_session(unsigned worker, SessionId session, uint8_t target, Bytes notification) {
  return send(*workers_[worker], {Command::Kind::end_session, target, session}, notification);
}

bool Datapath::list_sessions() {
  return std::ranges::all_of(
      workers_, [&](const auto& worker) { return send(*worker, {Command::Kind::list_sessions}); });
}

bool Datapath::take_report(unsigned worker, ReportSink& sink) {
  return workers_[worker]->channel().take_report(sink);
}

std::vector<WorkerCounts> Datapath::counts() const {
  std::vector<WorkerCounts> counts;
  counts.reserve(workers_.size());
  for (const auto& worker : workers_)
    counts.push_back(
        {worker->counters(), worker->tally(), worker->census(), worker->dry_run(), worker->progress()});
  return counts;
}

uint64_t Datapath::total(CounterId id) const {
  uint64_t sum = 0;
  for (const auto& worker : workers_) sum += worker->counters().get(id);
  return sum;
}

size_t Datapath::mbufs_in_use() const { return fabric_->mbufs_in_use(); }

const OpenPorts& Datapath::open_ports() const { return *fabric_; }

void Datapath::restore(const std::vector<journal::SavedSession>& sessions) {
  for (const auto& worker : workers_) worker->restore(sessions);
}

void Datapath::launch() {
  const auto run = [](void* worker) {
    static_cast<Worker*>(worker)->run();
    return 0;
  };
  unsigned lcore = kBeforeFirstLcore;
  for (const auto& worker : workers_) lcore = launch_after(lcore, run, worker.get());
  launched_ = true;
}

void Datapath::await_first_polls() const {
  for (const auto& worker : workers_) {
    while (worker->progress() == 0) nap();
  }
}

void Datapath::reach(StopPhase phase, Nanos patience) {
  const Nanos start = monotonic_now();
  for (const auto& worker : workers_) worker->ask_for(phase);
  for (const auto& worker : workers_) {
    while (worker->reached() < phase && monotonic_now() - start < patience) nap();
  }
}

void Datapath::abandon() {
  for (const auto& worker : workers_) worker->ask_for(StopPhase::finished);
}

void Datapath::stop() {
  if (!std::exchange(launched_, false)) return;
  reach(StopPhase::draining, kDrainTime);
  for (const StopPhase phase : {StopPhase::closed, StopPhase::finished, StopPhase::stopped})
    reach(phase, kNever);
  rte_eal_mp_wait_lcore();
}

bool Datapath::replays_ended() const {
  return std::any_of(ports().begin(), ports().end(), [](const auto& port) { return port->replays(); }) &&
         std::all_of(workers_.begin(), workers_.end(),
                     [](const auto& worker) { return worker->replays_ended(); });
}

}  // namespace bgpsieve
