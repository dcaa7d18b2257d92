// Finds each frame's flow, sends its segment down segment_path.hpp, and keeps the flows' clock. It knows
// nothing of DPDK or of files, so `run`, `check`, the tests and the fuzzers all drive the same code. One
// thread owns it.
#pragma once

#include "dataplane/engine/flows/worker_state.hpp"
#include "dataplane/engine/signature_batch.hpp"
#include "dataplane/journal/reader.hpp"
#include "dataplane/packet/fragments.hpp"

namespace bgpsieve {

class FlowPipeline {
 public:
  FlowPipeline(ActivePolicy& policy, Recorder& recorder, const PipelineSetup& setup);

  /// Moves the clock, and does what has fallen due. Call it before frames, and at least every millisecond
  /// where the inspector guards sessions.
  void advance(Nanos now) {
    work_.now = now;
    if (static_cast<uint64_t>(now - last_tick_) >= kTick) tick();  // Also if it has gone back.
  }

  /// The caller has not run for a while, so the ends' silence up to `now` is not theirs. Call it before
  /// advance().
  void resume(Nanos now) { work_.resumed_at = now; }

  /// A frame that is decoded ahead of its turn, so that memory can answer while others are inspected.
  /// Call locate(), then each prefetch with some other work between them, and then inspect().
  struct Decoded {
    Frame frame;
    FrameKind kind = FrameKind::transit;
    Segment segment;
    bool is_apart = false;  ///< See FlowKey::mirrored.
    unsigned side = 0;
    uint32_t bucket = 0;
  };
  void locate(Decoded& decoded) const {
    decoded.side = FlowKey::side_of(decoded.segment);
    decoded.is_apart = decoded.frame.mirrored && work_.setup.wire != nullptr && work_.setup.inline_ports != 0;
    decoded.bucket = work_.flows.bucket_of(decoded.segment.source, decoded.segment.destination);
    work_.flows.prefetch_bucket(decoded.bucket);
  }
  /// For a burst of located frames, before any is inspected. It only saves time.
  template <class Located>
  void verify_signatures(std::span<Located> frames) {
    const auto is_signed = [](const Decoded& one) {
      return one.segment.options.signing == Signing::md5 && one.kind == FrameKind::segment;
    };
    if (work_.policy.get().peers.entries().empty() || std::ranges::count_if(frames, is_signed) < 2) return;
    for (const Decoded& one : frames) {
      if (is_signed(one)) prefetch_signer(one);
    }
    for (Decoded& one : frames) {
      if (const Flow* flow = is_signed(one) ? flow_of(one) : nullptr)
        signatures_.add(one.segment, flow->signer);
    }
    signatures_.verify(work_.policy.kernel);
  }
  void prefetch_flow(const Decoded& decoded) const {
    const Flow* flow = work_.flows.first_in(decoded.bucket);
    if (flow == nullptr) [[unlikely]]
      return;
    prefetch_object<sizeof(FlowEntry) + sizeof(FlowStatus)>(flow);
    prefetch_object<Half::kHotSize>(&flow->connection.half(decoded.side));
    prefetch_object<Half::kAckedSize>(&flow->connection.half(decoded.side ^ 1));
    if (decoded.segment.payload.empty()) return;
    prefetch(&flow->framers[decoded.side]);
    prefetch_object<Speaker::kHotSize>(&flow->session.speaker(decoded.side));
  }
  /// Only if guards().
  void prefetch_guard(const Decoded& decoded) const;
  void prefetch_store(const Decoded& decoded) const;
  bool guards() const { return work_.policy.get().mode != Mode::monitor; }
  Drop inspect(Decoded& decoded);

  /// Ends a session, with an RST if `notification` is empty. It is a no-op for one that is gone or out of
  /// reach.
  void end_session(SessionId id, unsigned target, Bytes notification);
  /// Reports every session over the next ticks, and then `end_of_list`.
  void list_sessions() { list_slot_ = 1; }
  bool is_listing() const { return list_slot_ != 0; }

  /// Carries on with a predecessor's session. Call it before any frame.
  void restore(const journal::SavedSession& saved);

  /// Delivers what is owed, and takes on no more. Frames should keep coming until drained().
  /// Behind a bypass, the rest of an unfinished message waits for the successor, so its start stays held.
  void start_draining();
  /// The ports are up from the start, and frames wait for a successor.
  void stand_behind_bypass() { work_.is_behind_bypass = true; }
  bool drained();
  /// Inspects what is left and forgets every flow. Their records stay in the journal.
  void finish();

 private:
  static constexpr Nanos kTick = kMillisecond;
  /// Every flow is looked at once in this time.
  static constexpr Nanos kSweepTime = 250 * kMillisecond;

  void join_at_fragment(const Decoded& fragment);
  Drop inspect_fragment(Decoded& fragment);
  Flow* flow_of(const Decoded& decoded) const {
    return work_.flows.find(decoded.segment, decoded.side, decoded.is_apart, decoded.bucket);
  }
  void prefetch_signer(const Decoded& decoded) const;
  inline Drop predict(const Decoded& decoded, Flow& flow, const SegmentChecks& checks);
  Drop inspect_guarded(const Decoded& decoded, Flow& flow);
  Drop inspect_other(Decoded& decoded);
  Drop inspect_in_flow(const Decoded& decoded, Flow* flow);
  Flow* open_flow(const FlowKey& key, const Frame& frame);
  Flow& insert_flow(const FlowKey& key);
  void close_flow(Flow& flow, std::optional<SessionReport::Kind> why);
  void tick();
  void sweep(Nanos elapsed);
  void continue_listing();
  void publish_gauges();

  WorkerState work_;
  FragmentTable fragments_;
  SignatureBatch signatures_;
  Nanos last_tick_ = 0;
  Nanos sweep_due_ = 0;  ///< kSweepTime for each flow that is to be looked at.
  uint32_t sweep_slot_ = 1;
  uint32_t list_slot_ = 0;
};

/// Calls `inspect` for each decoded frame, and `fetch` so far ahead of it that memory can answer meanwhile.
template <class Decoded, class Fetch, class Inspect>
void for_each_with_lead(std::span<Decoded> frames, Fetch fetch, Inspect inspect) {
  // In octets. Inspecting any frame takes as long as kOverhead more of them would.
  constexpr ptrdiff_t kLead = 3200, kOverhead = 256;
  const auto weight = [](const Decoded* decoded) {
    return static_cast<ptrdiff_t>(decoded->frame.data.size() + kOverhead);
  };
  const Decoded* const end = frames.data() + frames.size();
  const Decoded* fetched = frames.data();
  ptrdiff_t lead = 0;
  for (Decoded& decoded : frames) {
    for (lead -= weight(&decoded); lead < kLead && fetched != end; lead += weight(fetched++)) fetch(*fetched);
    inspect(decoded);
  }
}

}  // namespace bgpsieve
