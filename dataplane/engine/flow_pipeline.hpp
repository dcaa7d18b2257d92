// Finds each frame's flow, sends its segment down segment_path.hpp, and keeps the flows' clock. It knows
// nothing of DPDK or of files, so `run`, `check`, the tests and the fuzzers all drive the same code. One
// thread owns it.
#pragma once

#include "dataplane/engine/flows/worker_state.hpp"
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
    if (now - last_tick_ >= kTick || now < last_tick_) tick();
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
    FlowKey key;
    unsigned side = 0;
    uint32_t bucket = 0;
  };
  void locate(Decoded& decoded) const;
  void prefetch_flow(const Decoded& decoded) const;
  void prefetch_store(const Decoded& decoded) const;
  Drop inspect(Decoded& decoded);

  /// Ends a session, with an RST if `notification` is empty. It is a no-op for one that is gone or out of
  /// reach.
  void end_session(SessionId id, unsigned target, Bytes notification);
  /// Reports every session over the next ticks, and then `end_of_list`.
  void list_sessions() { list_slot_ = 1; }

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
  Drop inspect_in_flow(const Decoded& decoded);
  Flow* open_flow(const FlowKey& key, const Frame& frame);
  Flow& insert_flow(const FlowKey& key);
  void close_flow(Flow& flow, std::optional<SessionReport::Kind> why);
  void tick();
  void sweep(Nanos elapsed);
  void continue_listing();
  void publish_gauges();

  WorkerState work_;
  FragmentTable fragments_;
  Nanos last_tick_ = 0;
  uint32_t sweep_slot_ = 1;
  uint32_t list_slot_ = 0;
};

/// Calls `inspect` for each decoded frame, and `fetch` so far ahead of it that memory can answer meanwhile.
template <class Decoded, class Fetch, class Inspect>
void for_each_with_lead(std::span<Decoded> frames, Fetch fetch, Inspect inspect) {
  // In octets. Inspecting any frame takes as long as kOverhead more of them would.
  constexpr size_t kLead = 3200, kOverhead = 256;
  const auto weight = [](const Decoded& decoded) { return decoded.frame.data.size() + kOverhead; };
  for (size_t i = 0, fetched = 0, lead = 0; i < frames.size(); ++i) {
    const size_t own = weight(frames[i]);
    for (; fetched < frames.size() && lead < kLead + own; lead += weight(frames[fetched++]))
      fetch(frames[fetched]);
    lead -= own;
    inspect(frames[i]);
  }
}

}  // namespace bgpsieve
