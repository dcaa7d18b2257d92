#include "dataplane/dpdk/worker.hpp"

#include <rte_ethdev.h>
#include <rte_ring.h>

#include <ctime>

#include "dataplane/dpdk/burst.hpp"
#include "dataplane/packet/link_layer.hpp"

namespace bgpsieve {
namespace {

constexpr Nanos kLongestUnnoticedPause = 200 * kMillisecond;
constexpr size_t kLargestFrame = 1 << 18;

PipelineSetup completed(PipelineSetup setup, Wire& wire, FlowOwners& owners) {
  setup.wire = &wire;
  setup.owners = &owners;
  return setup;
}

/// Null if the pool runs out. `scratch` is for an IP packet, which needs a link header.
rte_mbuf* copy_as_ethernet(const Frame& frame, rte_mempool* pool, MutableBytes scratch) {
  Bytes octets = frame.data;
  if (frame.link == LinkType::raw_ip) {
    std::fill_n(scratch.data(), kEthernetHeaderSize, 0);
    put16(&scratch[kEthernetHeaderSize - 2],
          !octets.empty() && octets[0] >> 4 == 6 ? ether_type::ipv6 : ether_type::ipv4);
    octets = {scratch.data(), put(&scratch[kEthernetHeaderSize], octets)};
  }
  rte_mbuf* copy = rte_pktmbuf_alloc(pool);
  if (copy != nullptr && !fill_chain(copy, octets)) rte_pktmbuf_free(std::exchange(copy, nullptr));
  return copy;
}

bool has_tap(const std::vector<Egress::Exit>& exits) {
  return std::ranges::any_of(exits, [](const Egress::Exit& exit) { return exit.port->partner == nullptr; });
}

}  // namespace

Worker::Worker(WorkerSetup setup, const Kernel& kernel, WorkerPolicy& policy, const KeyedHash& owner_hash)
    : index_(setup.index),
      idling_(setup.idling),
      owners_(index_, std::max(static_cast<unsigned>(setup.inboxes.size()), 1U), owner_hash, setup.owners),
      clock_(*setup.clock),
      rounds_per_reading_(rounds_per_reading(setup.lanes)),
      inboxes_(std::move(setup.inboxes)),
      policy_(kernel, policy),
      recorder_(channel_, kCensusRows, setup.pipeline.limits.affected_routes, setup.pipeline.paging),
      bypass_(setup.bypass != nullptr
                  ? std::make_unique<BypassLane>(*setup.bypass, setup.exits[0].port->pool(),
                                                 setup.bypass_takes_notes)
                  : nullptr),
      egress_(setup.exits, kernel, recorder_.counters, bypass_.get()),
      pipeline_(policy_, recorder_, completed(setup.pipeline, egress_, owners_)),
      mirror_fragments_(recorder_.counters, has_tap(setup.exits) ? Paging::resident : Paging::on_demand),
      linear_(kLargestFrame),
      policy_in_use_(&policy) {
  if (bypass_) pipeline_.stand_behind_bypass();
  for (const Egress::Exit& exit : setup.exits) ports_.push_back(exit.port);
  for (const Lane& lane : setup.lanes) {
    // Two files that stand for the two sides of a link keep roughly in step if each gives a frame in turn.
    const bool in_step =
        lane.port->replays() && lane.port->partner != nullptr && lane.port->partner->replays();
    lanes_.push_back({lane, in_step ? uint16_t{1} : kBurstSize});
    if (lane.port->replays()) ++replays_left_;
  }
}

void Worker::restore(const std::vector<journal::SavedSession>& sessions) {
  pipeline_.advance(monotonic_now());
  for (const journal::SavedSession& saved : sessions) {
    const auto previous_owner = static_cast<unsigned>(saved.section % std::max<size_t>(inboxes_.size(), 1));
    if (owners_.claim(saved.context[0].endpoint.address, saved.context[1].endpoint.address, previous_owner) ==
        index_)
      pipeline_.restore(saved);
  }
}

void Worker::run() {
  for (Idler idler(idling_); phase_ != StopPhase::stopped;) idler.after_poll(poll());
  reached_.store(StopPhase::stopped,
                 std::memory_order_release);  // From here on, the worker may be destroyed.
}

unsigned Worker::poll() {
  unsigned handled = 0;
  if (phase_ < StopPhase::closed) [[likely]] {
    for (OwnLane& lane : lanes_) handled += receive(lane);
    if (bypass_) handled += receive_from_bypass();
  }
  if (!inboxes_.empty()) handled += empty_inbox() + egress_.forward_spilled();
  if (handled == 0 || ++busy_polls_ == rounds_per_reading_) keep_house(std::exchange(busy_polls_, 0) != 0);
  return handled;
}

/// A file can wait, so a replay loses nothing to a full ring.
uint16_t Worker::receive_replay(OwnLane& lane, rte_mbuf** frames) {
  if (lane.ended || std::any_of(inboxes_.begin(), inboxes_.end(), is_half_full) || !egress_.has_room() ||
      channel_.is_filling())
    return 0;
  const uint16_t count = rte_eth_rx_burst(lane.port->id(), lane.queue, frames, lane.burst_size);
  if (count == 0 &&
      rte_mempool_avail_count(lane.port->pool()) != 0) {  // net_pcap has no other sign of the end.
    lane.ended = true;
    replays_left_.fetch_sub(1, std::memory_order_release);
  }
  return count;
}

unsigned Worker::receive(OwnLane& lane) {
  const Port& port = *lane.port;
  std::array<rte_mbuf*, kBurstSize> frames;
  const uint16_t count = port.replays() ? receive_replay(lane, frames.data())
                                        : receive_burst(lane, frames.data(), recorder_.counters);
  if (count == 0) return 0;
  recorder_.counters.add("packets", count);
  const uint32_t suspects =
      suspects_in(port, {frames.data(), count}, policy_.kernel, policy_.get().ports, starts_);
  if (suspects == 0) {
    egress_.send_now(*port.partner, frames.data(), count, lane.traffic);
  } else {
    dispatch(lane, frames.data(), count, suspects);
  }
  return count;
}

void Worker::decode_into(Job& job) {
  const rte_mbuf* frame = job.handoff.frame;
  job.frame = {in_one_piece(frame, linear_),
               0,
               static_cast<uint16_t>(job.handoff.port),
               LinkType::ethernet,
               checksums_verified(frame),
               job.handoff.awaits_verdict == 0,
               job.handoff.mirrored != 0};
  job.kind = decode(job.frame, policy_.get().ports, job.segment);
  if (job.kind == FrameKind::transit && ports_[job.frame.port]->partner == nullptr)
    job.kind = decode_mirrored(job.frame, policy_.get().ports, job.segment);
}

bool Worker::hand_off(const Job& job, unsigned owner) {
  Handoff handoff = job.handoff;
  if (has_room_for(inboxes_[owner], handoff.awaits_verdict != 0) &&
      rte_ring_mp_enqueue_elem(inboxes_[owner], &handoff, sizeof handoff) == 0) {
    recorder_.counters.add("handed_off");
    return true;
  }
  if (handoff.awaits_verdict != 0) {  // It must not pass unjudged, and TCP sends it again.
    recorder_.counters.add("backpressure");
    rte_pktmbuf_free(handoff.frame);
    return true;
  }
  recorder_.counters.add("worker_ring_full",
                         job.kind == FrameKind::segment ? job.segment.size() : job.segment.tcp.size());
  return false;
}

/// Only a frame that the inspector may act on waits for it. Any other goes on first, in its place in the
/// burst, and is inspected through a second reference.
void Worker::dispatch(const Lane& lane, rte_mbuf** frames, uint16_t count, uint32_t suspects) {
  const Port& port = *lane.port;
  uint16_t passing = 0;
  size_t own = 0;
  for (uint16_t i = 0; i < count; ++i) {
    rte_mbuf* frame = frames[i];
    frames[passing++] = frame;
    if ((suspects >> i & 1) == 0) continue;
    Job& job = jobs_[own];
    job.handoff = {frame, port.index, 0};
    decode_into(job);
    if (job.kind == FrameKind::undecodable) recorder_.counters.add("undecodable_frames");
    if (job.kind == FrameKind::undecodable || job.kind == FrameKind::transit) continue;

    const bool waits = awaits_verdict(port.partner != nullptr, job.kind, job.segment, policy_);
    job.handoff.awaits_verdict = waits ? 1 : 0;
    job.frame.has_left = !waits;
    if (!waits) add_reference(frame);
    const unsigned owner = owner_of(job);
    if (owner == index_) {
      pipeline_.locate(job);
      ++own;
    } else if (!hand_off(job, owner)) {  // The link matters more than the inspection.
      rte_pktmbuf_refcnt_update(frame, -1);
      continue;
    }
    if (waits) --passing;
  }
  pass_on(lane, frames, passing, egress_, recorder_.counters);
  if (own == 0) return;
  // What these frames answer was put into the inbox before it was sent.
  if (!inboxes_.empty()) empty_inbox();
  inspect({jobs_.data(), own});
}

void Worker::prefetch_job(const Job& job) const {
  const Bytes octets = first_segment(job.handoff.frame);
  prefetch(octets.data(), octets.size() + kCacheLine - 1);  // A masked load may reach into one more line.
  pipeline_.prefetch_flow(job);
  if (pipeline_.guards()) pipeline_.prefetch_guard(job);
}

void Worker::judge(Job& job) {
  egress_.offer(job.handoff.frame, job.frame.port);
  const Drop drop = pipeline_.inspect(job);
  egress_.release_unparked();
  if (!egress_.withdraw_offer()) return;
  if (drop) {
    recorder_.counters.add(*drop);
    rte_pktmbuf_free(job.handoff.frame);
  } else {
    egress_.send_later(*ports_[job.frame.port]->partner, job.handoff.frame);
  }
}

/// The frame inside may be another worker's, so it starts anew, in an mbuf of its own.
void Worker::add_mirror_fragment(Job& job) {
  const std::optional<Frame> mirrored = mirror_fragments_.add(job.segment, last_advance_);
  if (!mirrored) return;
  Job inner;
  inner.handoff = {copy_as_ethernet(*mirrored, ports_[job.frame.port]->pool(), linear_), job.handoff.port, 0,
                   1};
  if (inner.handoff.frame == nullptr) return recorder_.counters.add("no_mbuf");
  decode_into(inner);
  const bool is_bgp = inner.kind == FrameKind::segment || inner.kind == FrameKind::fragment;
  if (const unsigned owner = is_bgp ? owner_of(inner) : index_; owner == index_) {
    pipeline_.locate(inner);
    pipeline_.inspect(inner);
  } else if (hand_off(inner, owner)) {
    return;
  }
  rte_pktmbuf_free(inner.handoff.frame);
}

void Worker::advance(Nanos now) {
  if (now - std::exchange(last_advance_, now) > kLongestUnnoticedPause) pipeline_.resume(now);
  pipeline_.advance(now);
}

void Worker::inspect(std::span<Job> jobs) {
  advance(monotonic_now());
  pipeline_.verify_signatures(jobs);
  const bool guards = pipeline_.guards();
  for_each_with_lead(
      jobs, [&](const Job& job) { prefetch_job(job); },
      [&](Job& job) {
        rte_mbuf* frame = job.handoff.frame;
        if (guards && &job != &jobs.back()) pipeline_.prefetch_store((&job)[1]);
        if (frame->nb_segs > 1) decode_into(job);  // Another frame has used the linear buffer since.
        egress_.release_built();
        if (job.handoff.awaits_verdict != 0) {
          judge(job);
        } else {
          job.kind == FrameKind::mirror_fragment ? add_mirror_fragment(job) : void(pipeline_.inspect(job));
          free_frame(frame);
        }
      });
  egress_.flush();
}

void Worker::inspect_handed(std::span<const Handoff> handoffs) {
  for (const Handoff& handoff : handoffs) prefetch(handoff.frame);
  for (const Handoff& handoff : handoffs) prefetch(first_segment(handoff.frame).data());
  size_t own = 0;
  for (const Handoff& handoff : handoffs) {
    Job& job = handed_jobs_[own];
    job.handoff = handoff;
    decode_into(job);
    // The claim may have been given up while the frame was on its way.
    const unsigned owner = owners_.can_change() && job.kind != FrameKind::transit ? owner_of(job) : index_;
    if (owner == index_) {
      pipeline_.locate(job);
      ++own;
    } else if (!hand_off(job, owner)) {
      rte_pktmbuf_free(handoff.frame);
    }
  }
  inspect({handed_jobs_.data(), own});
}

/// The bypass has picked this worker as the owner, and has decided which frames wait.
unsigned Worker::receive_from_bypass() {
  std::array<Handoff, kBurstSize> handoffs;
  const unsigned count = bypass_->receive(handoffs);
  if (count != 0) {
    recorder_.counters.add("packets", count);
    for (unsigned i = 0; i < count; ++i)
      recorder_.counters.add("tapped", handoffs[i].awaits_verdict == 0 ? 1 : 0);
    inspect_handed({handoffs.data(), count});
  }
  bypass_->finish();
  return count;
}

unsigned Worker::empty_inbox() {
  rte_ring* inbox = inboxes_[index_];
  const unsigned waiting = rte_ring_count(inbox);
  for (unsigned done = 0; done < waiting;) {
    std::array<Handoff, kBurstSize> handoffs;
    const unsigned count =
        rte_ring_sc_dequeue_burst_elem(inbox, handoffs.data(), sizeof(Handoff), kBurstSize, nullptr);
    if (count == 0) break;
    inspect_handed({handoffs.data(), count});
    done += count;
  }
  return waiting;
}

void Worker::keep_house(bool was_busy) {
  const Nanos now = monotonic_now();
  if (was_busy) recorder_.counters.add("busy_nanoseconds", static_cast<uint64_t>(now - last_clock_));
  last_clock_ = now;
  clock_.note(now);
  progress_.add();
  advance(now);
  if (phase_ == StopPhase::running && now - last_release_ >= kMillisecond) {
    last_release_ = now;
    owners_.release_unused();
    mirror_fragments_.expire(now);
  }
  const auto obey = [&](const Command& command, Bytes notification) {
    if (command.kind == Command::Kind::end_session)
      pipeline_.end_session(command.session, command.target, notification);
    if (command.kind == Command::Kind::list_sessions) pipeline_.list_sessions();
    if (command.kind != Command::Kind::set_policy) return;
    policy_.set(*command.policy);
    policy_in_use_.store(command.policy, std::memory_order_release);
  };
  while (channel_.take_command(obey)) {
  }
  follow_phase();
  egress_.flush();
}

void Worker::follow_phase() {
  const StopPhase asked = asked_.load(std::memory_order_acquire);
  if (asked == reached_.load(std::memory_order_relaxed)) [[likely]]
    return;
  if (!inboxes_.empty()) empty_inbox();
  if (std::exchange(phase_, asked) != asked) {
    if (asked == StopPhase::draining) pipeline_.start_draining();
    if (asked == StopPhase::finished) pipeline_.finish();
  }
  egress_.flush();
  egress_.discard_prepared();
  while (asked >= StopPhase::finished && egress_.forward_spilled() != 0) {
  }
  if (asked == StopPhase::stopped) return;
  if (asked != StopPhase::draining || pipeline_.drained()) reached_.store(asked, std::memory_order_release);
}

}  // namespace bgpsieve
