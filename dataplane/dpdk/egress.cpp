#include "dataplane/dpdk/egress.hpp"

#include <rte_ethdev.h>
#include <rte_ring.h>

#include "dataplane/dpdk/mbuf.hpp"

namespace bgpsieve {
namespace {

/// Some tens of microseconds in all: enough for a NIC to finish a burst, too few to back up the receive side.
constexpr unsigned kTransmitAttempts = 256;
constexpr size_t kLargestBuiltFrame = 66000;

}  // namespace

bool is_half_full(const rte_ring* ring) { return rte_ring_count(ring) > rte_ring_get_capacity(ring) / 2; }

bool has_room_for(const rte_ring* ring, bool awaits_verdict) {
  return awaits_verdict || rte_ring_free_count(ring) > rte_ring_get_capacity(ring) / 4;
}

Egress::Egress(std::vector<Exit> exits, const Kernel& kernel, Counters& counters, BypassLane* bypass)
    : exits_(std::move(exits)),
      batches_(exits_.size()),
      counters_(counters),
      bypass_(bypass),
      scratch_(kLargestBuiltFrame),
      signing_(kernel.md5) {
  for (const Exit& exit : exits_) {
    Way& way = ways_.emplace_back();
    way.is_direct = exit.queue >= 0 && exit.port->sender(static_cast<uint16_t>(exit.queue)) == nullptr;
    for (size_t traffic = 0; traffic < way.queues.size(); ++traffic)
      way.queues[traffic] = static_cast<uint16_t>(
          exit.queue + (is_urgent(static_cast<Traffic>(traffic)) ? exit.port->urgent_offset() : 0));
  }
}

void Egress::send_now(const Port& port, rte_mbuf** frames, uint16_t count, Traffic traffic) {
  const Way& way = ways_[port.index];
  uint16_t sent = 0;
  if (way.is_direct && port.can_send()) [[likely]] {
    sent = rte_eth_tx_burst(port.id(), way.queues[static_cast<size_t>(traffic)], frames, count);
    counters_.add("forwarded", sent);
  }
  if (sent != count) [[unlikely]]
    send_rest(port, frames + sent, count - sent, traffic);
}

[[gnu::noinline]] void Egress::send_rest(const Port& port, rte_mbuf** frames, uint16_t count,
                                         Traffic traffic) {
  const Exit& exit = exits_[port.index];
  Way& way = ways_[port.index];
  const bool up = port.can_send();
  unsigned sent = 0;
  if (up && exit.queue >= 0) {
    Patience patience(is_urgent(traffic) ? &way.waits_again_at : nullptr);
    if (!way.is_direct)
      return port.sender(static_cast<uint16_t>(exit.queue))->send({frames, count}, patience, counters_);
    for (; sent != count && patience.tries_again(kTransmitAttempts); rte_pause())
      sent += rte_eth_tx_burst(port.id(), way.queues[static_cast<size_t>(traffic)], frames + sent,
                               static_cast<uint16_t>(count - sent));
    counters_.add("forwarded", sent);
  } else if (bypass_ != nullptr) {
    sent = bypass_->send(port.partner->index, {frames, count});
    counters_.add("forwarded", sent);
  } else if (up) {
    sent = rte_ring_mp_enqueue_burst(exit.spill, reinterpret_cast<void**>(frames), count, nullptr);
  }
  if (sent == count) return;
  counters_.add(up ? CounterId("transmit_queue_full") : CounterId("link_down"), count - sent);
  rte_pktmbuf_free_bulk(frames + sent, count - sent);
}

void Egress::send_later(const Port& port, rte_mbuf* frame) {
  Batch& batch = batches_[port.index];
  batch.frames[batch.count++] = frame;
  if (batch.count == kBurstSize)
    send_now(port, batch.frames.data(), std::exchange(batch.count, 0), Traffic::peers);
}

void Egress::release_unparked() {
  if (released_count_ == unparked_end_) return;
  signing_.finish();
  for (; released_count_ < unparked_end_; ++released_count_)
    send_later(*built_[released_count_].port, built_[released_count_].frame);
}

void Egress::release_built() {
  unparked_end_ = built_count_;
  release_unparked();
  built_count_ = released_count_ = unparked_end_ = 0;
}

void Egress::add_built(Built built) {
  if (built_count_ == built_.size()) release_built();
  built_[built_count_++] = built;
}

void Egress::flush() {
  release_built();
  for (const Exit& exit : exits_) {
    Batch& batch = batches_[exit.port->index];
    if (batch.count != 0)
      send_now(*exit.port, batch.frames.data(), std::exchange(batch.count, 0), Traffic::peers);
  }
}

unsigned Egress::forward_spilled() {
  unsigned total = 0;
  for (const Exit& exit : exits_) {
    if (exit.queue != 0 || exit.spill == nullptr) continue;
    std::array<rte_mbuf*, kBurstSize> frames;
    const unsigned count =
        rte_ring_sc_dequeue_burst(exit.spill, reinterpret_cast<void**>(frames.data()), kBurstSize, nullptr);
    if (count != 0) send_now(*exit.port, frames.data(), static_cast<uint16_t>(count), Traffic::transit);
    total += count;
  }
  return total;
}

bool Egress::has_room() const {
  return std::none_of(exits_.begin(), exits_.end(),
                      [](const Exit& exit) { return exit.spill != nullptr && is_half_full(exit.spill); });
}

void Egress::discard_prepared() { rte_pktmbuf_free(std::exchange(prepared_.frame, nullptr)); }

MutableBytes Egress::prepare(uint16_t port, size_t size) {
  discard_prepared();
  const Port* out = port < exits_.size() ? exits_[port].port->partner : nullptr;
  if (out == nullptr || size > kLargestBuiltFrame) return {};
  prepared_ = {out, rte_pktmbuf_alloc(out->pool())};
  if (prepared_.frame == nullptr) {
    counters_.add("no_mbuf");
    return {};
  }
  oversized_ = size > rte_pktmbuf_tailroom(prepared_.frame) ? size : 0;
  if (oversized_ != 0) return {scratch_.data(), size};
  return {reinterpret_cast<uint8_t*>(rte_pktmbuf_append(prepared_.frame, static_cast<uint16_t>(size))), size};
}

void Egress::sign(const UnsignedSegment& segment) {
  oversized_ != 0 ? segment.sign() : signing_.add(segment);
}

void Egress::send() {
  if (oversized_ != 0 && !prepared_.port->takes_chains()) {
    counters_.add("above_mtu");
    return discard_prepared();
  }
  if (oversized_ != 0 && !fill_chain(prepared_.frame, {scratch_.data(), oversized_})) {
    counters_.add("no_mbuf");
    discard_prepared();
    return;
  }
  counters_.add("injected");
  add_built(std::exchange(prepared_, {}));
}

void Egress::note_owed(const OwedNote& note) {
  if (bypass_ != nullptr) bypass_->note_owed(note);
}

ParkedFrame Egress::park() {
  if (offered_.handle == nullptr || parked_count_ == kMostParkedFrames) return {};
  ++parked_count_;
  return std::exchange(offered_, {});
}

void Egress::unpark(ParkedFrame frame, bool goes_on) {
  --parked_count_;
  auto* mbuf = static_cast<rte_mbuf*>(frame.handle);
  if (goes_on) {
    add_built({exits_[frame.port].port->partner, mbuf});
    unparked_end_ = built_count_;
  } else {
    counters_.add("relayed");
    rte_pktmbuf_free(mbuf);
  }
}

}  // namespace bgpsieve
