// The ports, pools and rings under a set of workers, and which worker gets which queue.
#pragma once

#include "dataplane/dpdk/open_ports.hpp"
#include "dataplane/dpdk/worker.hpp"

namespace bgpsieve {

class Fabric final : public OpenPorts {
 public:
  /// The most frames that the workers keep beyond their bursts.
  struct Held {
    unsigned frames;
    unsigned small_mbufs_each = 1;
  };

  /// Starts the ports.
  Fabric(const std::vector<LinkSpec>& links, unsigned workers, Held held);
  /// With stand-ins for the ports of a bypass.
  Fabric(const std::vector<LinkSpec>& links, unsigned workers, Held held, Port::StandIn stand_in);

  void steer(const Steering& steering) const;
  PollClock& clock_of(unsigned worker) { return clocks_[worker]; }
  Nanos longest_pause() const override;
  bool have_all_polled_since(Nanos time) const override;

  rte_ring* make_ring(size_t element_size, unsigned size);
  /// Each worker has a receive queue for BGP on every port.
  bool spreads_bgp() const;
  /// Control traffic's come first.
  std::vector<Lane> lanes_of(unsigned worker) const;
  std::vector<Egress::Exit> exits_of(unsigned worker) const;

  const std::vector<std::unique_ptr<Port>>& ports() const override { return ports_; }
  /// A bit for each port that has a partner.
  uint64_t inline_ports() const;
  /// Mbufs that are not in their pools.
  size_t mbufs_in_use() const;

 private:
  struct Free {
    void operator()(rte_mempool* pool) const;
    void operator()(rte_ring* ring) const;
  };

  template <class How>
  void add_ports(const std::vector<LinkSpec>& links, How how);
  rte_mempool* make_pool(unsigned mbufs, uint16_t room, int numa_socket);
  unsigned first_worker_of(const Port& port) const;
  void start_ports(Held held);

  unsigned workers_;
  std::vector<PollClock> clocks_ = std::vector<PollClock>(workers_);
  // Declared first: ports give mbufs back as they stop.
  std::vector<std::unique_ptr<rte_mempool, Free>> pools_;
  std::vector<std::unique_ptr<rte_ring, Free>> rings_;
  std::vector<std::unique_ptr<Port>> ports_;
  std::vector<rte_ring*> spills_;
};

/// Runs `work(argument)` on the next worker lcore after `lcore`, and returns that one.
unsigned launch_after(unsigned lcore, int (*work)(void*), void* argument);
inline constexpr unsigned kBeforeFirstLcore = ~0U;
/// The pause of a control thread that waits for workers.
void nap();

}  // namespace bgpsieve
