#include "perf/nic.hpp"

namespace bgpsieve::perf {
namespace {

constexpr unsigned kCachedMbufs = RTE_MEMPOOL_CACHE_MAX_SIZE;
/// A cache grows to half again its size, and two workers may each have one.
constexpr unsigned kMostInCaches = 4 * kCachedMbufs;

}  // namespace

NicQueue::NicQueue(const test::RingLink& link, unsigned queue, unsigned held)
    : pool_(test::make_pool(static_cast<unsigned>(kDepth) + held + kMostInCaches, kCachedMbufs)),
      into_(link.into(0, queue)),
      out_of_{link.out_of(0, queue), link.out_of(1, queue)} {}

void NicQueue::receive(std::span<const Arrival> frames) {
  std::array<rte_mbuf*, kDepth> mbufs;
  const auto count = static_cast<unsigned>(frames.size());
  if (rte_pktmbuf_alloc_bulk(pool_.get(), mbufs.data(), count) != 0)
    throw std::runtime_error("received mbufs did not come back to their pool");
  for (unsigned i = 0; i < count; ++i) {
    const Bytes octets = frames[i].octets;
    put(reinterpret_cast<uint8_t*>(rte_pktmbuf_append(mbufs[i], static_cast<uint16_t>(octets.size()))),
        octets);
    mbufs[i]->hash.usr = frames[i].is_transit ? 1 : 0;
  }
  if (rte_ring_enqueue_bulk(into_, reinterpret_cast<void**>(mbufs.data()), count, nullptr) != count)
    throw std::runtime_error("the receive queue is full");
}

void NicQueue::complete() {
  std::array<rte_mbuf*, kBurstSize> sent;
  for (rte_ring* ring : out_of_) {
    while (const unsigned count =
               rte_ring_dequeue_burst(ring, reinterpret_cast<void**>(sent.data()), kBurstSize, nullptr)) {
      for (unsigned i = 0; i < count; ++i) transit_sent_ += sent[i]->hash.usr;
      rte_pktmbuf_free_bulk(sent.data(), count);
    }
  }
}

}  // namespace bgpsieve::perf
