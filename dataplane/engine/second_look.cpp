#include "dataplane/engine/second_look.hpp"

#include "dataplane/engine/segment_path.hpp"
#include "dataplane/engine/upkeep/flow_policy.hpp"

namespace bgpsieve {
namespace {

using Kept = KeptFrames::Kept;

bool is_needless(const Flow& flow, const Kept& kept) {
  const Stream& stream = flow.stream(kept.side);
  const uint64_t end = stream.offset_of(kept.seq) + kept.size;
  // A blind forgery must not wait here until the window has come to it.
  const bool was_passed_by = kept.is_outside_window && stream.next() != kept.next && end > stream.next();
  return was_passed_by || flow.teardown.active() ||
         end <= (stream.relayed() ? stream.next() : stream.acked());
}

bool is_due(const Flow& flow, const Kept& kept) {
  const Stream& stream = flow.stream(kept.side);
  const bool may_fare_better = stream.acked() != kept.acked || flow.generation != kept.generation;
  return !stream.relayed() || (may_fare_better && stream.offset_of(kept.seq) <= stream.next());
}

/// False if it is kept back again.
bool inspect_again(WorkerState& work, Flow& flow, Kept& kept, MutableBytes octets) {
  // A switch may take a frame from a MAC that has gone for an intruder's.
  flow.connection.half(kept.side).sender.latest().envelope.lend_source_mac(octets);
  kept.frame.is_second_look = true;
  kept.acked = flow.stream(kept.side).acked();
  kept.generation = flow.generation;
  const PortSet& ports = work.policy.get().ports;
  Segment segment;
  FrameKind kind = decode(kept.frame, ports, segment);
  if (kind == FrameKind::fragment) {
    segment.fragment.next_header = kTcp;
    kind = decode_reassembled(kept.datagram, ports, segment);
  }
  if (kind != FrameKind::segment) return true;
  if (const Drop drop = pass_segment(work, flow, kept.frame, segment, kept.side); drop || segment.reassembled)
    return drop != CounterId("unacceptable");
  Wire& wire = *work.setup.wire;
  if (const MutableBytes copy = wire.prepare(kept.frame.port, octets.size()); !copy.empty()) {
    put(copy.data(), octets);
    wire.send();
  }
  return true;
}

}  // namespace

void review_kept_frames(WorkerState& work) {
  work.kept.review(work.now, [&](Kept& kept, MutableBytes octets) {
    Flow* flow = work.flows.find(kept.session);
    if (flow == nullptr) return true;
    follow_policy(work, *flow);
    return is_needless(*flow, kept) || (is_due(*flow, kept) && inspect_again(work, *flow, kept, octets));
  });
}

}  // namespace bgpsieve
