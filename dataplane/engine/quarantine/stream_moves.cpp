#include "dataplane/engine/quarantine/stream_moves.hpp"

#include "dataplane/engine/flows/flow_journal.hpp"
#include "dataplane/engine/stages/hold_stage.hpp"
#include "dataplane/engine/stages/message_stage.hpp"
#include "dataplane/engine/stages/release_stage.hpp"

namespace bgpsieve {
namespace {

/// How much from `offset` on the receiver may have behind a hole, where it must not meet a rewrite.
uint64_t may_lie_behind_hole(const Flow& flow, unsigned side, uint64_t offset) {
  const Half& half = flow.connection.half(side);
  const Stream& stream = half.stream;
  const uint64_t ahead = stream.highest() - offset;
  const bool may_have_more = stream.anchored() && ahead <= Stream::kMaxSpan &&
                             (stream.has_hole() || ahead > half.sender.segment_size()) &&
                             stream.highest() <= flow.connection.window_end(side).value_or(0);
  return may_have_more ? ahead : 0;
}

/// Keeps what is owed, which nobody else could deliver.
void rewind_stream(WorkerState& work, Flow& flow, unsigned side, uint64_t offset) {
  Half& half = flow.connection.half(side);
  Stream& stream = half.stream;
  if (offset == stream.highest()) return;
  ExitGate gate(work, flow);
  gate.reopen(side, offset);
  half.crossed_end = std::max(half.crossed_end, stream.highest());
  if (may_lie_behind_hole(flow, side, offset) != 0) flow.holds_again_from[side] = stream.highest();
  MessageStage(work, flow, side).on_gap(0);
  stream.rewind(offset, work.pages);
  flow.relays[side].rewind(offset);
  flow.framers[side].start(offset, false);
  gate.settle(side);
}

}  // namespace

void move_stream(WorkerState& work, Flow& flow, unsigned side, uint32_t seq) {
  Half& half = flow.connection.half(side);
  Stream& stream = half.stream;
  const Relay& relay = flow.relays[side];
  const uint64_t offset = stream.offset_of(seq);
  half.unseen_ack.reset();
  if (stream.anchored()) work.counters.add("resynchronized_streams");
  if (stream.anchored() && offset >= std::min(stream.next(), stream.sent())) {
    if (relay.holding()) ReleaseStage(work, flow).note_passed(side, offset);
    // A predecessor's trial is not on record, but the octets of a marker are known.
    static constexpr std::array<uint8_t, 1> kMarkerOctet{0xff};
    const bool is_marker_octet = offset == stream.next() + 1 &&
                                 offset <= flow.framers[side].boundary().value_or(0) + kMarkerSize &&
                                 stream.fin() == 0 && flow.guarded[side];
    const Bytes octet = is_marker_octet ? kMarkerOctet : flow.trials[side].octet(stream);
    if (!octet.empty() && offset > stream.next())
      MessageStage(work, flow, side).read(stream.next(), octet, 0);
    if (offset > stream.fin() + 1) stream.forget_fin();
    stream.note_sent(offset);
    MessageStage(work, flow, side).skip_to(offset);
    return;
  }
  if (relay.holding()) HoldStage(work, flow).let_go(side, Restraint::unsynchronized);
  restart_stream(work, flow, side, seq);
}

bool disown_contradicted(WorkerState& work, Flow& flow, unsigned side, uint32_t seq, Bytes octets) {
  const Stream& stream = flow.stream(side);
  const Relay& relay = flow.relays[side];
  const uint64_t from = std::max(stream.acked(), relay.custody().owed_end());
  if (relay.holding() || !stream.store.conflicts_between(from, stream.next(), stream.offset_of(seq), octets))
    return false;
  work.counters.add("resynchronized_streams");
  restart_stream(work, flow, side, seq);
  return true;
}

void restart_stream(WorkerState& work, Flow& flow, unsigned side, uint32_t seq) {
  Half& half = flow.connection.half(side);
  Stream& stream = half.stream;
  const uint64_t owed_end = flow.relays[side].custody().owed_end();
  if (flow.relays[side].state() == RelayState::settling && stream.offset_of(seq) >= stream.acked())
    return rewind_stream(work, flow, side, std::clamp(stream.offset_of(seq), owed_end, stream.next()));
  ExitGate gate(work, flow);
  if (!flow.relays[side].idle()) HoldStage(work, flow).forget(side);
  gate.reopen(side, stream.offset_of(seq));
  erase_direction(work, flow, side);
  stream.store.clear(work.pages);
  // What has crossed already may not come again.
  const uint64_t crossed = std::max(half.crossed_end, stream.highest()) - stream.offset_of(seq);
  const bool has_crossed = stream.anchored() && crossed <= Stream::kMaxSpan;
  const uint64_t ahead = has_crossed ? may_lie_behind_hole(flow, side, stream.offset_of(seq)) : 0;
  half.crossed_end = half.tested_end = 0;
  if (stream.anchored()) MessageStage(work, flow, side).on_gap(0);
  stream.anchor(seq, false);
  if (has_crossed) half.crossed_end = stream.next() + crossed;
  flow.holds_again_from[side] = ahead != 0 ? stream.next() + ahead : 0;
  flow.framers[side].start(stream.next(), false);
  half.acknowledged = false;
  gate.settle(side);
}

}  // namespace bgpsieve
