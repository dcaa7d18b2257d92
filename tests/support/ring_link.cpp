#include "tests/support/ring_link.hpp"

#include <rte_eth_ring.h>
#include <sched.h>

#include "dataplane/dpdk/eal.hpp"

namespace bgpsieve::test {
namespace {

std::string unique_name() {
  static unsigned count = 0;
  return "link" + std::to_string(count++);
}

}  // namespace

void start_dpdk() {
  // It stays up to the end: pools that are static elsewhere may outlive any object here.
  [[maybe_unused]] static const Eal* const eal = [] {
    cpu_set_t all{};
    sched_getaffinity(0, sizeof all, &all);
    const Eal* started = new Eal({.workers = 3, .extra = {"--no-huge", "-m", "2048"}});
    sched_setaffinity(0, sizeof all, &all);  // DPDK pins this thread, and with it those that it starts.
    return started;
  }();
}

Pool make_pool(unsigned mbufs, unsigned cached) {
  start_dpdk();
  const auto element = static_cast<unsigned>(sizeof(rte_mbuf) + RTE_MBUF_DEFAULT_BUF_SIZE);
  Pool pool(rte_mempool_create_empty(unique_name().c_str(), mbufs, element, cached,
                                     sizeof(rte_pktmbuf_pool_private), SOCKET_ID_ANY,
                                     RTE_MEMPOOL_F_NO_IOVA_CONTIG));
  if (!pool) throw std::runtime_error("no memory for " + std::to_string(mbufs) + " mbufs");
  rte_pktmbuf_pool_init(pool.get(), nullptr);
  // A Region gets transparent huge pages, so that TLB misses are as rare as in a NIC's pool.
  const size_t size = (mbufs + size_t{1}) * (pool->header_size + pool->elt_size + pool->trailer_size);
  auto* region = new Region(size, Paging::resident);
  const auto free_region = [](rte_mempool_memhdr*, void* owned) { delete static_cast<Region*>(owned); };
  if (rte_mempool_populate_iova(pool.get(), region->as<char>(), RTE_BAD_IOVA, size, free_region, region) !=
      static_cast<int>(mbufs)) {
    throw std::runtime_error("cannot fill a pool");
  }
  rte_mempool_obj_iter(pool.get(), rte_pktmbuf_init, nullptr);
  return pool;
}

rte_mbuf* to_mbuf(rte_mempool* pool, Bytes frame, size_t part_size) {
  rte_mbuf* head = nullptr;
  while (!frame.empty()) {
    const Bytes part = at_most(frame, part_size);
    rte_mbuf* mbuf = rte_pktmbuf_alloc(pool);
    if (mbuf == nullptr) throw std::runtime_error("the pool is empty");
    put(reinterpret_cast<uint8_t*>(rte_pktmbuf_append(mbuf, static_cast<uint16_t>(part.size()))), part);
    if (head == nullptr) {
      head = mbuf;
    } else {
      rte_pktmbuf_chain(head, mbuf);
    }
    frame = frame.subspan(part.size());
  }
  return head;
}

Octets from_mbuf(const rte_mbuf* frame) {
  Octets octets;
  for (; frame != nullptr; frame = frame->next)
    octets += copy_of({rte_pktmbuf_mtod(frame, const uint8_t*), frame->data_len});
  return octets;
}

rte_ring* RingLink::make_ring(unsigned size) {
  return rings_.emplace_back(
      rte_ring_create(unique_name().c_str(), size, SOCKET_ID_ANY, RING_F_SP_ENQ | RING_F_SC_DEQ));
}

RingLink::RingLink(RingLinkSetup setup, const std::shared_ptr<const Policy>& policy, const Kernel& kernel) {
  start_dpdk();
  std::array<PortSpec, 2> specs;
  for (unsigned port = 0; port < 2; ++port) {
    for (unsigned queue = 0; queue < setup.rx_queues; ++queue)
      rx_[port].push_back(make_ring(setup.ring_size));
    for (unsigned queue = 0; queue < setup.tx_queues; ++queue)
      tx_[port].push_back(setup.looped && port == 1 ? rx_[0][queue] : make_ring(setup.ring_size));
    const std::string name = unique_name();
    if (rte_eth_from_rings(name.c_str(), rx_[port].data(), setup.rx_queues, tx_[port].data(), setup.tx_queues,
                           0) < 0) {
      throw std::runtime_error("cannot make a ring port");
    }
    specs[port].name = "net_ring_" + name;
  }
  setup.datapath.links = setup.tap ? std::vector<LinkSpec>{{specs[0], {}}, {specs[1], {}}}
                                   : std::vector<LinkSpec>{{specs[0], specs[1]}};
  if (setup.bypass) {
    bypass_ = std::make_unique<BypassPath>(BypassSetup{setup.datapath.links, setup.datapath.workers}, kernel,
                                           Diversion{policy->ports, {policy->peers}});
  } else {
    datapath_ = std::make_unique<Datapath>(setup.datapath, kernel, policy);
  }
}

RingLink::~RingLink() {
  datapath_.reset();
  bypass_.reset();
  for (rte_ring* ring : rings_) rte_ring_free(ring);
}

}  // namespace bgpsieve::test
