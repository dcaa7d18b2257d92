// A Datapath on DPDK's ring driver, which gives exact frames and real back-pressure.
#pragma once

#include <rte_ethdev.h>
#include <rte_ring.h>

#include "dataplane/dpdk/bypass_path.hpp"
#include "dataplane/dpdk/bypass_worker.hpp"
#include "dataplane/dpdk/datapath.hpp"
#include "tests/support/messages.hpp"

namespace bgpsieve::test {

/// Starts DPDK for this process, once, with lcores for three workers.
void start_dpdk();

struct FreePool {
  void operator()(rte_mempool* pool) const { rte_mempool_free(pool); }
};
using Pool = std::unique_ptr<rte_mempool, FreePool>;
/// Each lcore keeps up to `cached` mbufs to itself.
Pool make_pool(unsigned mbufs, unsigned cached = 0);

/// Chained if the frame is longer than `part_size`.
rte_mbuf* to_mbuf(rte_mempool* pool, Bytes frame, size_t part_size = RTE_MBUF_DEFAULT_DATAROOM);
Octets from_mbuf(const rte_mbuf* frame);

struct RingLinkSetup {
  DatapathSetup datapath{};  ///< Its links are filled in.
  unsigned rx_queues = 1;
  unsigned tx_queues = 1;
  unsigned ring_size = 4096;
  bool tap = false;
  bool looped = false;  ///< What leaves port 1 comes in again on port 0.
  bool bypass = false;  ///< A bypass owns the ports, and there is no datapath.
};

class RingLink {
 public:
  RingLink(RingLinkSetup setup, const std::shared_ptr<const Policy>& policy,
           const Kernel& kernel = choose_kernel());
  ~RingLink();
  RingLink(const RingLink&) = delete;
  RingLink& operator=(const RingLink&) = delete;

  rte_ring* into(unsigned port, unsigned queue = 0) const { return rx_[port][queue]; }
  rte_ring* out_of(unsigned port, unsigned queue = 0) const { return tx_[port][queue]; }
  Datapath& datapath() const { return *datapath_; }
  BypassPath& bypass() const { return *bypass_; }
  Worker& worker(unsigned index = 0) const { return *datapath_->workers()[index]; }
  /// Over all workers.
  uint64_t count(CounterId id) const { return datapath_->total(id); }

 private:
  rte_ring* make_ring(unsigned size);

  std::vector<rte_ring*> rings_;
  std::array<std::vector<rte_ring*>, 2> rx_;
  std::array<std::vector<rte_ring*>, 2> tx_;
  std::unique_ptr<Datapath> datapath_;
  std::unique_ptr<BypassPath> bypass_;
};

}  // namespace bgpsieve::test
