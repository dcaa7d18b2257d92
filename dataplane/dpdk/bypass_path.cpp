#include "dataplane/dpdk/bypass_path.hpp"

#include <rte_launch.h>
#include <rte_lcore.h>

#include "dataplane/dpdk/bypass_worker.hpp"
#include "dataplane/dpdk/fabric.hpp"

namespace bgpsieve {
namespace {

constexpr unsigned kDivertedRingSize = 4096;
/// The pools must have enough for transit whatever the ring holds.
constexpr unsigned kSmallMbufsPerJumboFrame = 5;

}  // namespace

size_t BypassSetup::owed_memory_size() { return OwedStreams::memory_size(); }

BypassPath::BypassPath(const BypassSetup& setup, const Kernel& kernel, Diversion diversion)
    : fabric_(std::make_unique<Fabric>(setup.links, setup.workers,
                                       Fabric::Held{kDivertedRingSize, kSmallMbufsPerJumboFrame})),
      diversion_(std::make_unique<Diversion>(std::move(diversion))),
      orders_(std::make_unique<BypassOrders>()) {
  orders_->diversion = diversion_.get();
  rte_ring* diverted = fabric_->make_ring(sizeof(Diverted), kDivertedRingSize);
  for (unsigned i = 0; i < setup.workers; ++i) {
    BypassWorkerSetup plan{fabric_->lanes_of(i),
                           fabric_->exits_of(i),
                           diverted,
                           i == 0 ? std::optional(setup.grace) : std::nullopt,
                           setup.idling,
                           &fabric_->clock_of(i),
                           setup.owed_memory};
    workers_.push_back(std::make_unique<BypassWorker>(std::move(plan), kernel, *orders_, owner_hash_));
  }
}

BypassPath::~BypassPath() { stop(); }

void BypassPath::launch() {
  const auto run = [](void* worker) {
    static_cast<BypassWorker*>(worker)->run();
    return 0;
  };
  launched_ = true;
  unsigned lcore = kBeforeFirstLcore;
  for (const auto& worker : workers_) {
    lcore = launch_after(lcore, run, worker.get());
    const rte_cpuset_t bound = rte_lcore_cpuset(lcore);
    for (unsigned cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
      if (CPU_ISSET(cpu, &bound)) cpus_.push_back(cpu);
    }
  }
}

void BypassPath::stop() {
  if (!std::exchange(launched_, false)) return;
  orders_->stop = true;
  rte_eal_mp_wait_lcore();
}

/// Workers that have no lcore of their own are polled from here.
void BypassPath::await_workers() {
  const uint64_t serial = ++orders_->serial;
  for (const auto& worker : workers_) {
    while (worker->orders_obeyed() != serial) {
      if (!launched_) worker->poll();
      nap();
    }
  }
}

void BypassPath::set_diversion(Diversion diversion) {
  auto next = std::make_unique<Diversion>(std::move(diversion));
  orders_->diversion = next.get();
  await_workers();
  diversion_ = std::move(next);
}

void BypassPath::note_reload() {
  attachment_->reloaded = true;
  await_workers();
}

void BypassPath::replace_attachment(std::unique_ptr<Attachment> attachment) {
  orders_->attachment = attachment.get();
  await_workers();
  attachment_ = std::move(attachment);
}

void BypassPath::attach(unsigned inspector_workers, bool notes_owed) {
  auto attachment = std::make_unique<Attachment>(inspector_workers, owner_hash_, fabric_->inline_ports());
  attachment->notes_owed = notes_owed;
  replace_attachment(std::move(attachment));
}

void BypassPath::detach() { replace_attachment(nullptr); }

int BypassPath::shared_memory_descriptor() const { return attachment_->area.descriptor(); }
bool BypassPath::is_inspector_hung() const { return attachment_->hung; }
bool BypassPath::is_inspector_broken() const { return attachment_->broken; }

BypassState BypassPath::state() const { return workers_[0]->broker()->state(); }
const BrokerCounts& BypassPath::broker_counts() const { return workers_[0]->broker()->counts(); }

uint64_t BypassPath::total(CounterId id) const {
  uint64_t sum = 0;
  for (const auto& worker : workers_) sum += worker->counters().get(id);
  return sum;
}

uint64_t BypassPath::copies_missed() const {
  uint64_t sum = broker_counts().copies_missed.get();
  for (const auto& worker : workers_) sum += worker->copies_missed();
  return sum;
}

const OpenPorts& BypassPath::open_ports() const { return *fabric_; }

}  // namespace bgpsieve
