#include "dataplane/engine/flow_pipeline.hpp"

#include "dataplane/engine/flows/flow_failure.hpp"
#include "dataplane/engine/flows/flow_status.hpp"
#include "dataplane/engine/predicted_path.hpp"
#include "dataplane/engine/second_look.hpp"
#include "dataplane/engine/segment_path.hpp"
#include "dataplane/engine/stages/guard_control.hpp"
#include "dataplane/engine/upkeep/flow_aging.hpp"
#include "dataplane/engine/upkeep/flow_policy.hpp"
#include "dataplane/engine/upkeep/flow_restore.hpp"

namespace bgpsieve {
namespace {

constexpr uint32_t kListedPerTick = 128;
/// At a stop, how long a message whose start was acknowledged has to come whole. There may be no successor.
constexpr Nanos kLastHold = kSecond;

}  // namespace

FlowPipeline::FlowPipeline(ActivePolicy& policy, Recorder& recorder, const PipelineSetup& setup)
    : work_(policy, recorder, setup), fragments_(recorder.counters, setup.paging) {}

/// Each use has its own copy, in which what is known of `checks` is folded away.
[[gnu::always_inline]] inline Drop FlowPipeline::predict(const Decoded& decoded, Flow& flow,
                                                         const SegmentChecks& checks) {
  const unsigned side = decoded.side;
  if (!is_predicted(work_, flow, decoded.frame, decoded.segment, side, checks)) [[unlikely]]
    return inspect_in_flow(decoded, &flow);
  return pass_predicted(work_, flow, decoded.frame, decoded.segment, side, checks);
}

[[gnu::noinline, gnu::flatten]] Drop FlowPipeline::inspect_guarded(const Decoded& decoded, Flow& flow) {
  return predict(decoded, flow, checks_for(work_, flow, decoded.side));
}

[[gnu::flatten]] Drop FlowPipeline::inspect(Decoded& decoded) {
  if (decoded.kind != FrameKind::segment) [[unlikely]]
    return inspect_other(decoded);
  work_.counters.add("segments");
  Flow* flow = flow_of(decoded);
  if (flow == nullptr || !is_predictable(work_, *flow)) [[unlikely]]
    return inspect_in_flow(decoded, flow);
  if (flow->was_guarded) return inspect_guarded(decoded, *flow);
  const auto unguarded = [&](bool is_inline) {
    return SegmentChecks{false,        false, is_inline, work_.setup.causal, work_.policy.kernel.sum_words,
                         &flow->signer};
  };
  return flow->inline_port ? predict(decoded, *flow, unguarded(true))
                           : predict(decoded, *flow, unguarded(false));
}

/// The caller puts a mirror's fragments together.
[[gnu::noinline]] Drop FlowPipeline::inspect_other(Decoded& decoded) {
  if (decoded.kind == FrameKind::undecodable) work_.counters.add("undecodable_frames");
  return decoded.kind == FrameKind::fragment ? inspect_fragment(decoded) : std::nullopt;
}

void FlowPipeline::prefetch_signer(const Decoded& decoded) const {
  const Flow* flow = work_.flows.first_in(decoded.bucket);
  if (flow == nullptr) return;
  prefetch_object<sizeof(FlowEntry)>(flow);
  prefetch_object<sizeof(Md5Key)>(&flow->signer);
}

void FlowPipeline::prefetch_guard(const Decoded& decoded) const {
  const Flow* flow = work_.flows.first_in(decoded.bucket);
  if (flow == nullptr) return;
  prefetch_object<Half::kHotSize>(&flow->connection.half(decoded.side ^ 1));
  prefetch_object<offsetof(GuardState, teardown) + Teardown::kHotSize>(flow->relays.data());
  for (const Framer& framer : flow->framers) prefetch(&framer);  // The journal has both boundaries.
}

void FlowPipeline::prefetch_store(const Decoded& decoded) const {
  const Flow* flow = work_.flows.first_in(decoded.bucket);
  if (flow == nullptr) return;
  work_.flows.prefetch_deadline(*flow);
  if (const journal::Writer* journal = work_.setup.journal) {
    journal->prefetch_positions(work_.flows.slot_of(*flow));
    journal->prefetch_first(flow->record.directions[decoded.side].tail);
  }
  const Segment& segment = decoded.segment;
  if (segment.payload.empty()) {
    flow->stream(decoded.side ^ 1).store.prefetch_oldest();
  } else {
    flow->stream(decoded.side).store.prefetch_room(work_.pages, segment.seq, segment.payload.size());
  }
}

/// The other fragments may have passed while no inspector ran. The stream starts at the first, so that their
/// octets are missed and reported.
void FlowPipeline::join_at_fragment(const Decoded& fragment) {
  const auto& [frame, kind, segment, is_apart, side, bucket] = fragment;
  const Policy& policy = work_.policy.get();
  if (policy.mode == Mode::monitor || !work_.setup.is_inline(frame.port) ||
      (segment.flags & (tcp_flag::syn | tcp_flag::rst | tcp_flag::ack)) != tcp_flag::ack ||
      !policy.peers.guards(segment.source.address, segment.destination.address))
    return;
  Flow* flow = open_flow(FlowKey::of(segment, is_apart), frame);
  if (flow == nullptr) return;
  flow->stream(side).anchor(segment.seq, false);
  follow_policy(work_, *flow);
}

/// A relayed stream's first fragment is kept back, so that the receiver cannot put the datagram together.
/// Once it is whole here, the relay sends its octets in segments of its own.
Drop FlowPipeline::inspect_fragment(Decoded& fragment) {
  const Flow* flow = flow_of(fragment);  // Only a first fragment has the ports.
  if (flow == nullptr) join_at_fragment(fragment);
  const bool is_kept_back =
      flow != nullptr && !fragment.frame.has_left &&
      (flow->stream(fragment.side).relayed() ||
       flow->stream(fragment.side).acked() < flow->relays[fragment.side].custody().rewritten_end());
  if (const auto datagram = fragments_.add(fragment.segment, work_.now, is_kept_back)) {
    fragment.kind = decode_reassembled(datagram->octets, work_.policy.get().ports, fragment.segment);
    fragment.frame.has_left = !datagram->was_kept_back;
    locate(fragment);
    inspect(fragment);
  }
  return is_kept_back ? Drop(CounterId("relayed")) : std::nullopt;
}

[[gnu::noinline]] Drop FlowPipeline::inspect_in_flow(const Decoded& decoded, Flow* flow) {
  const auto& [frame, kind, segment, is_apart, side, bucket] = decoded;
  work_.counters.add("unpredicted_segments");
  if (flow == nullptr) {
    if (segment.has(tcp_flag::rst) || (segment.size() == 0 && !segment.has(tcp_flag::syn)))
      return std::nullopt;
    flow = open_flow(FlowKey::of(segment, is_apart), frame);
    if (flow == nullptr) {
      work_.counters.add("flow_table_full", segment.size());
      ExitGate::note_untracked(work_, frame, segment);
      return std::nullopt;
    }
  } else if (const bool reopened = segment.has(tcp_flag::syn) && flow->teardown.finished();
             reopened || flow->connection.is_replaced_by(frame, segment, side, flow->strict())) {
    const Connection successor = reopened ? Connection{} : flow->connection.successor();
    close_flow(*flow, SessionReport::Kind::replaced);
    flow = open_flow(FlowKey::of(segment, is_apart), frame);
    flow->connection = successor;
  }
  follow_policy(work_, *flow);
  return pass_segment(work_, *flow, frame, segment, side);
}

Flow* FlowPipeline::open_flow(const FlowKey& key, const Frame& frame) {
  if (work_.flows.full()) {
    const PeerTable& peers = work_.policy.get().peers;
    const bool configured =
        peers.find(key.ends[0].address) != nullptr || peers.find(key.ends[1].address) != nullptr;
    Flow* victim = work_.flows.victim_for(configured ? Rank::tentative_peer : Rank::tentative);
    if (victim == nullptr) return nullptr;
    work_.counters.add("evicted_flows");
    close_flow(*victim, SessionReport::Kind::evicted);
  }
  Flow& flow = insert_flow(key);
  flow.inline_port = work_.setup.is_inline(frame.port);
  return &flow;
}

Flow& FlowPipeline::insert_flow(const FlowKey& key) {
  if (FlowOwners* owners = work_.setup.owners)
    owners->count_flow(key.ends[0].address, key.ends[1].address, 1);
  Flow& flow = work_.flows.insert(key, Rank::tentative);
  flow.since = flow.last_seen = work_.now;
  return flow;
}

void FlowPipeline::close_flow(Flow& flow, std::optional<SessionReport::Kind> why) {
  drain_flow(work_, flow);
  if (!flow.has_messages && flow.watched && why != SessionReport::Kind::evicted)
    check_attempt(work_, flow, true);
  if (why) announce_down(work_, flow, *why, 0);
  for (unsigned side = 0; side < 2; ++side)
    work_.recorder.affected.forget(flow.session.speaker(side).affected);
  if (flow.unguarded) --work_.unguarded_sessions;
  flow.session.release(work_.messages);
  flow.teardown.release(work_.messages);
  if (FlowOwners* owners = work_.setup.owners)
    owners->count_flow(flow.key.ends[0].address, flow.key.ends[1].address, -1);
  work_.flows.remove(flow);
}

void FlowPipeline::tick() {
  sweep(work_.now - std::exchange(last_tick_, work_.now));
  fragments_.expire(work_.now);
  work_.flows.for_each_due(work_.now, [&](Flow& flow) { attend_to_timers(work_, flow); });
  if (!work_.kept.empty()) review_kept_frames(work_);
  if (list_slot_ != 0) continue_listing();
  publish_gauges();
}

void FlowPipeline::publish_gauges() {
  work_.counters.set("flows", work_.flows.size());
  work_.counters.set("unguarded_sessions", work_.unguarded_sessions);
  work_.counters.set("buffers_in_use", work_.pages.in_use() + work_.messages.in_use());
}

void FlowPipeline::sweep(Nanos elapsed) {
  const uint32_t slots = work_.flows.end() - 1;
  sweep_due_ += slots * std::clamp<Nanos>(elapsed, 0, kSweepTime);
  // A worker has the time to round up. A file's clock runs far faster.
  if (work_.setup.wire != nullptr) sweep_due_ = (sweep_due_ + kSweepTime - 1) / kSweepTime * kSweepTime;
  for (; sweep_due_ > 0; sweep_due_ -= kSweepTime) {
    if (sweep_slot_ > slots) sweep_slot_ = 1;
    Flow& flow = work_.flows.at(sweep_slot_++);
    const std::optional<SessionReport::Kind> why = flow.serial != 0 ? age_flow(work_, flow) : std::nullopt;
    if (!why) continue;
    work_.counters.add("expired_flows");
    close_flow(flow, why);
  }
}

void FlowPipeline::continue_listing() {
  for (uint32_t left = kListedPerTick; list_slot_ < work_.flows.end(); ++list_slot_) {
    Flow& flow = work_.flows.at(list_slot_);
    if (flow.serial == 0 || !flow.has_messages) continue;
    follow_policy(work_, flow);
    update_census(work_, flow);
    if (left-- == 0 || !report_session(work_, flow, SessionReport::Kind::listed, 0)) return;
  }
  SessionReport end;
  end.kind = SessionReport::Kind::end_of_list;
  if (work_.recorder.sink.on_session(end, {})) list_slot_ = 0;
}

void FlowPipeline::end_session(SessionId id, unsigned target, Bytes notification) {
  Flow* flow = work_.flows.find(id);
  if (flow == nullptr) return;
  follow_policy(work_, *flow);
  if (flow->teardown.active() || flow_restraint(work_, *flow) == Restraint::none)
    GuardControl(work_, *flow).end_session(target, notification);
}

void FlowPipeline::restore(const journal::SavedSession& saved) {
  Segment ends;
  ends.source = saved.context[0].endpoint;
  ends.destination = saved.context[1].endpoint;
  const FlowKey key = FlowKey::of(ends, false);
  if (FlowKey::side_of(ends) != 0 || work_.flows.full() ||
      work_.flows.find(ends, 0, false, work_.flows.bucket_of(key)) != nullptr)
    return work_.counters.add("unrestored_sessions");
  Flow& flow = insert_flow(key);
  flow.inline_port = true;
  follow_policy(work_, flow);
  restore_flow(work_, flow, saved);
}

void FlowPipeline::start_draining() {
  work_.draining = true;
  if (!work_.is_behind_bypass || work_.setup.journal == nullptr) work_.hold_until = work_.now + kLastHold;
  for (uint32_t slot = 1; slot < work_.flows.end(); ++slot) {
    Flow& flow = work_.flows.at(slot);
    if (flow.serial == 0 || !flow.relayed() || flow.teardown.finished() || flow.dormant) continue;
    GuardControl(work_, flow).review();
  }
}

bool FlowPipeline::drained() {
  for (uint32_t slot = 1; slot < work_.flows.end(); ++slot) {
    Flow& flow = work_.flows.at(slot);
    if (flow.serial == 0 || !flow.relayed() || flow.dormant) continue;
    // A successor would not know which octet an answer is for.
    const auto is_answer_due = [&](const Trial& trial) { return trial.is_fresh(work_.now); };
    if (GuardControl(work_, flow).busy() || std::ranges::any_of(flow.trials, is_answer_due)) return false;
  }
  return true;
}

void FlowPipeline::finish() {
  work_.leaving = work_.setup.journal != nullptr;
  for (uint32_t slot = 1; slot < work_.flows.end(); ++slot) {
    Flow& flow = work_.flows.at(slot);
    if (flow.serial == 0) continue;
    if (flow.relayed() && !flow.teardown.active() && GuardAccess(work_, flow).busy())
      work_.counters.add("left_owing");
    close_flow(flow, std::nullopt);
  }
  fragments_.expire(kNever);
  publish_gauges();
}

}  // namespace bgpsieve
