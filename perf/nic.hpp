// One queue pair of a NIC, on ring ports.
#pragma once

#include "tests/support/ring_link.hpp"

namespace bgpsieve::perf {

struct Arrival {
  Bytes octets;
  bool is_transit = false;
};

/// It fills mbufs from its pool, and they go back there once they are sent or dropped.
class alignas(kCacheLine) NicQueue {
 public:
  /// The most frames that wait to be received.
  static constexpr size_t kDepth = 256;

  /// The workers may keep up to `held` mbufs.
  NicQueue(const test::RingLink& link, unsigned queue, unsigned held);

  /// What hardware does, and so is not timed.
  void receive(std::span<const Arrival> frames);
  bool has_waiting() const { return rte_ring_empty(into_) == 0; }
  /// What a driver does with the frames that have been sent.
  void complete();
  uint64_t transit_sent() const { return transit_sent_; }

 private:
  test::Pool pool_;
  rte_ring* into_;
  std::array<rte_ring*, 2> out_of_;
  uint64_t transit_sent_ = 0;
};

}  // namespace bgpsieve::perf
