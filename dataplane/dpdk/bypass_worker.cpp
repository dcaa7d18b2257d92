#include "dataplane/dpdk/bypass_worker.hpp"

#include <rte_ethdev.h>
#include <rte_ring.h>

#include "dataplane/dpdk/burst.hpp"

namespace bgpsieve {
namespace {

static_assert(kBurstSize <= Broker::kInspectorBurst);

}  // namespace

BypassWorker::BypassWorker(BypassWorkerSetup setup, const Kernel& kernel, const BypassOrders& orders,
                           const KeyedHash& owner_hash)
    : kernel_(kernel),
      orders_(orders),
      owner_hash_(owner_hash),
      idling_(setup.idling),
      diverted_(setup.diverted),
      diversion_(orders.diversion),
      lanes_(std::move(setup.lanes)),
      clock_(*setup.clock),
      rounds_per_reading_(rounds_per_reading(lanes_)),
      takes_spills_(std::any_of(setup.exits.begin(), setup.exits.end(),
                                [](const Egress::Exit& exit) { return exit.spill != nullptr; })),
      egress_(std::move(setup.exits), kernel, counters_),
      linear_(kLongestSharedFrame + 1) {  // One more, so that a longer frame is refused and not cut.
  if (setup.grace)
    broker_ = std::make_unique<Broker>(egress_, *setup.grace, monotonic_now(), Broker::kRoomSize,
                                       setup.owed_memory);
}

void BypassWorker::run() {
  for (Idler idler(idling_); !orders_.stop.load(std::memory_order_relaxed);) idler.after_poll(poll());
}

unsigned BypassWorker::poll() {
  unsigned handled = 0;
  for (const Lane& lane : lanes_) handled += receive(lane);
  if (takes_spills_) handled += egress_.forward_spilled();
  if (handled == 0 || --polls_to_housekeeping_ == 0) handled += keep_house();
  return handled;
}

inline unsigned BypassWorker::receive(const Lane& lane) {
  const Port& port = *lane.port;
  std::array<rte_mbuf*, kBurstSize> frames;
  const uint16_t count = receive_burst(lane, frames.data(), counters_);
  if (count == 0) return 0;
  counters_.add("packets", count);
  const uint32_t suspects = suspects_in(port, {frames.data(), count}, kernel_, diversion_->ports, starts_);
  if (suspects == 0) {
    egress_.send_now(*port.partner, frames.data(), count, lane.traffic);
  } else {
    dispatch(lane, frames.data(), count, suspects);
  }
  return count;
}

void BypassWorker::dispatch(const Lane& lane, rte_mbuf** frames, uint16_t count, uint32_t suspects) {
  uint16_t passing = 0;
  for (uint16_t i = 0; i < count; ++i) {
    if ((suspects >> i & 1) == 0 || divert(*lane.port, frames[i])) frames[passing++] = frames[i];
  }
  pass_on(lane, frames, passing, egress_, counters_);
}

/// A frame enters the ring before it is sent, so the inspector never sees its answer first.
bool BypassWorker::divert(const Port& port, rte_mbuf* frame) {
  Segment segment;
  Frame whole{.data = in_one_piece(frame, linear_)};
  FrameKind kind = decode(whole, diversion_->ports, segment);
  if (kind == FrameKind::transit && port.partner == nullptr)
    kind = decode_mirrored(whole, diversion_->ports, segment);
  if (kind == FrameKind::transit) return true;
  const Address& source = segment.source.address;
  const Address& destination = segment.destination.address;
  const bool waits = awaits_verdict(port.partner != nullptr, kind, segment, *diversion_);
  Diverted diverted{frame, pair_hash(owner_hash_, source, destination), port.index, waits,
                    kind != FrameKind::segment || segment.size() != 0};
  polls_to_housekeeping_ = 1;
  if (!waits) add_reference(frame);
  if (has_room_for(diverted_, waits) && rte_ring_mp_enqueue_elem(diverted_, &diverted, sizeof diverted) == 0)
    return !waits;
  if (waits) {  // It must not pass unjudged, and TCP sends it again.
    counters_.add("backpressure");
  } else {
    copies_missed_.add();
  }
  rte_pktmbuf_free(frame);
  return !waits;
}

unsigned BypassWorker::feed_broker(Nanos now) {
  std::array<Diverted, 4 * kBurstSize> burst;
  const unsigned count =
      rte_ring_sc_dequeue_burst_elem(diverted_, burst.data(), sizeof(Diverted), burst.size(), nullptr);
  for (const Diverted& diverted : std::span(burst.data(), count)) {
    const Bytes octets = in_one_piece(diverted.frame, linear_);
    broker_->take({.size = static_cast<uint32_t>(octets.size()),
                   .port = diverted.port,
                   .awaits_verdict = diverted.awaits_verdict,
                   .checksums_verified = checksums_verified(diverted.frame)},
                  diverted.flow_hash, octets, diverted.has_payload, now);
    rte_pktmbuf_free(diverted.frame);
  }
  return count;
}

unsigned BypassWorker::keep_house() {
  const uint64_t serial = orders_.serial.load(std::memory_order_acquire);
  diversion_ = orders_.diversion.load(std::memory_order_acquire);
  unsigned moved = 0;
  const Nanos now = monotonic_now();
  clock_.note(now);
  if (broker_) {
    Attachment* wanted = orders_.attachment.load(std::memory_order_acquire);
    if (std::exchange(attachment_, wanted) != wanted) broker_->attach(wanted, now);
    moved = feed_broker(now);
    moved += broker_->serve(now);
    egress_.flush();
  }
  obeyed_.store(serial, std::memory_order_release);
  polls_to_housekeeping_ = moved != 0 ? 1 : rounds_per_reading_;
  return moved;
}

}  // namespace bgpsieve
