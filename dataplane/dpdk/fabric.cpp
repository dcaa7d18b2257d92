#include "dataplane/dpdk/fabric.hpp"

#include <fmt/format.h>
#include <rte_errno.h>
#include <rte_launch.h>
#include <rte_lcore.h>
#include <rte_mbuf.h>
#include <rte_ring.h>

#include <map>
#include <thread>

namespace bgpsieve {

// DPDK 24.11 declares it outside its header's `extern "C"`. This declaration hides that one.
extern "C" decltype(::rte_ring_create_elem)
    rte_ring_create_elem;  // NOLINT(readability-redundant-declaration)

namespace {

constexpr unsigned kPoolCacheSize = 256;
constexpr unsigned kSpillSize = 1024;
/// For each worker's bursts, its cache, and what a relay builds at once.
constexpr unsigned kMbufsPerWorker = 1024;

/// DPDK wants each pool and ring to have a name of its own.
std::string unique_name() {
  static std::atomic<unsigned> count{0};
  return fmt::format("bgpsieve{}", count++);
}

[[noreturn]] void throw_no_memory(const std::string& what) {
  throw std::runtime_error(
      fmt::format("DPDK has no memory for {} ({}); reserve more hugepages (see `bgpsieve doctor`), "
                  "or pass a larger --eal '-m MIB'",
                  what, rte_strerror(rte_errno)));
}

}  // namespace

void Fabric::Free::operator()(rte_mempool* pool) const { rte_mempool_free(pool); }
void Fabric::Free::operator()(rte_ring* ring) const { rte_ring_free(ring); }

template <class How>
void Fabric::add_ports(const std::vector<LinkSpec>& links, How how) {
  const auto add = [&](const PortSpec& spec) {
    return ports_.emplace_back(std::make_unique<Port>(spec, static_cast<uint16_t>(ports_.size()), how)).get();
  };
  for (const LinkSpec& link : links) {
    Port* first = add(link.first);
    if (!link.second) continue;
    first->partner = add(*link.second);
    first->partner->partner = first;
  }
  spills_.resize(ports_.size());
}

Fabric::Fabric(const std::vector<LinkSpec>& links, unsigned workers, Held held) : workers_(workers) {
  add_ports(links, workers);
  for (const auto& port : ports_) port->configure();
  start_ports(held);
  for (const auto& port : ports_) {
    if (port->partner == nullptr) continue;
    if (port->tx_queues() == 0)
      throw std::runtime_error(port->spec.name + " cannot transmit; use it with --tap");
    if (port->tx_queues() < workers) spills_[port->index] = make_ring(sizeof(void*), kSpillSize);
  }
}

Fabric::Fabric(const std::vector<LinkSpec>& links, unsigned workers, Held held, Port::StandIn stand_in)
    : workers_(workers) {
  add_ports(links, stand_in);
  rte_mempool* pool = make_pool(workers * kMbufsPerWorker + held.frames, stand_in.mbuf_room, SOCKET_ID_ANY);
  for (const auto& port : ports_) port->use_pool(pool);
}

rte_mempool* Fabric::make_pool(unsigned mbufs, uint16_t room, int numa_socket) {
  rte_mempool* pool =
      rte_pktmbuf_pool_create(unique_name().c_str(), mbufs, kPoolCacheSize, 0, room, numa_socket);
  if (pool == nullptr) throw_no_memory(fmt::format("{} mbufs of {} octets", mbufs, room));
  return pools_.emplace_back(pool).get();
}

/// Ports share a pool where they agree on the NUMA node and the mbuf size. It is large enough for every queue
/// and ring to be full at once, so that frames which wait for inspection cannot starve transit traffic.
void Fabric::start_ports(Held held) {
  std::map<std::pair<int, uint16_t>, std::vector<Port*>> groups;
  unsigned mbufs = workers_ * kMbufsPerWorker;
  for (const auto& port : ports_) {
    groups[{port->numa_socket(), port->mbuf_room()}].push_back(port.get());
    mbufs += port->mbufs_in_queues() + (port->tx_queues() < workers_ ? kSpillSize : 0);
  }
  for (const auto& [kind, ports] : groups) {
    rte_mempool* pool = make_pool(mbufs + held.frames * (kind.second > kJumboMtu ? 1 : held.small_mbufs_each),
                                  kind.second, kind.first);
    for (Port* port : ports) port->start(pool);
  }
}

rte_ring* Fabric::make_ring(size_t element_size, unsigned size) {
  rte_ring* ring = rte_ring_create_elem(unique_name().c_str(), static_cast<unsigned>(element_size), size,
                                        SOCKET_ID_ANY, RING_F_SC_DEQ);
  if (ring == nullptr) throw_no_memory("a ring");
  return rings_.emplace_back(ring).get();
}

void Fabric::steer(const Steering& steering) const {
  for (const auto& port : ports_) port->steer(steering);
}

Nanos Fabric::longest_pause() const {
  Nanos longest = 0;
  for (const PollClock& clock : clocks_) longest = std::max(longest, clock.longest_pause(monotonic_now()));
  return longest;
}

bool Fabric::have_all_polled_since(Nanos time) const {
  return std::ranges::all_of(clocks_, [&](const PollClock& clock) { return clock.last() > time; });
}

bool Fabric::spreads_bgp() const {
  return std::ranges::all_of(ports_, [&](const auto& port) { return port->bgp_queues() >= workers_; });
}

/// Of queue 0. Symmetric RSS gives a flow's two directions the same queue on both ports, which should be one
/// worker's. Ports with too few queues take turns instead.
unsigned Fabric::first_worker_of(const Port& port) const {
  const bool all_have_enough =
      std::ranges::all_of(ports_, [&](const auto& one) { return one->rx_queues() >= workers_; });
  return all_have_enough ? 0 : port.index % workers_;
}

/// Queues go round the workers.
std::vector<Lane> Fabric::lanes_of(unsigned worker) const {
  std::vector<Lane> lanes;
  for (const auto& port : ports_) {
    for (const auto& [number, traffic] : port->queues()) {
      // Only so many have a transmit queue of their own.
      const unsigned turn = traffic == Traffic::transit ? number : number % port->rx_queues();
      if ((first_worker_of(*port) + turn) % workers_ == worker)
        lanes.push_back({port.get(), number, traffic, port->receiver(number)});
    }
  }
  std::ranges::stable_sort(lanes, {}, &Lane::traffic);
  return lanes;
}

/// A worker that receives from a port gets a transmit queue on its partner.
std::vector<Egress::Exit> Fabric::exits_of(unsigned worker) const {
  std::vector<Egress::Exit> exits;
  for (const auto& port : ports_) {
    Egress::Exit& exit = exits.emplace_back(Egress::Exit{port.get(), -1, spills_[port->index]});
    if (port->partner == nullptr) continue;
    const unsigned queue = (worker + workers_ - first_worker_of(*port->partner)) % workers_;
    if (queue < port->tx_queues()) exit.queue = static_cast<int>(queue);
  }
  return exits;
}

uint64_t Fabric::inline_ports() const {
  uint64_t bits = 0;
  for (const auto& port : ports_) bits |= uint64_t{port->partner != nullptr} << port->index;
  return bits;
}

size_t Fabric::mbufs_in_use() const {
  size_t in_use = 0;
  for (const auto& pool : pools_) in_use += rte_mempool_in_use_count(pool.get());
  return in_use;
}

unsigned launch_after(unsigned lcore, int (*work)(void*), void* argument) {
  lcore = rte_get_next_lcore(lcore, 1, 0);
  if (lcore >= RTE_MAX_LCORE || rte_eal_remote_launch(work, argument, lcore) != 0)
    throw std::logic_error("a worker has no free lcore");
  return lcore;
}

void nap() { std::this_thread::sleep_for(std::chrono::microseconds(200)); }

}  // namespace bgpsieve
