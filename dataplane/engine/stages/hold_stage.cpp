#include "dataplane/engine/stages/hold_stage.hpp"

#include "dataplane/engine/flows/flow_status.hpp"

namespace bgpsieve {
namespace {

constexpr Nanos kFreshWord = 300 * kMillisecond;
/// Without room for a segment, the guard lets go. Further than this ahead of its stream, it drops the segment
/// instead, which its receiver does not need soon.
constexpr uint64_t kNearHole = UINT16_MAX;

}  // namespace

bool HoldStage::can_hold(unsigned side) const {
  const Half& half = flow_.connection.half(side);
  const Stream& stream = half.stream;
  // Where pages have run out, they would again while as much is in flight.
  const bool has_room = flow_.lapses[side] != Restraint::no_buffer || stream.acked() == stream.next();
  const Quarantine& quarantine = flow_.quarantines[side];
  if (half.has_quarantine && quarantine.passed() && quarantine.doubts().authentic() &&
      work_.now - quarantine.since() < ProgressWatchdog::kLongestSilence)
    return false;  // The receiver may be about to acknowledge it.
  // A receiver that has gone meanwhile would cost a stall.
  if (stream.acked() < stream.sent() && work_.now - flow_.connection.half(side ^ 1).heard_at > kFreshWord)
    return false;
  if (stream.acked() < guard_.holds_again_from[side] ||
      (flow_.lapses[side] == Restraint::standstill && !flow_.framers[side].boundary()))
    return false;
  return stream.confirmed() && !stream.finished() && !gate_.has_recent_crossing(side) && !stream.has_hole() &&
         !half.unseen_ack && half.acknowledged && flow_.connection.half(side ^ 1).acknowledged && has_room;
}

/// While no key verifies the session, or its receiver is not heard, forged segments are taken like any
/// others.
void HoldStage::ask_for_proof(unsigned side, Restraint restraint) {
  Half& half = tools_.connection.half(side);
  const bool is_doubted = restraint != Restraint::none || !half.acknowledged;
  if (std::exchange(status_.doubted[side], is_doubted) && !is_doubted &&
      half.stream.acked() < half.stream.next() && half.tested_end < half.stream.highest())
    half.stream.mark_doubted();
}

void HoldStage::update_hold() {
  if (flow_.teardown.active()) return;
  // With a journal, a successor can carry on with what is held.
  const bool gives_up = work_.draining && work_.setup.journal == nullptr;
  const Restraint restraint = gives_up ? Restraint::monitor_mode : flow_restraint(work_, flow_);
  for (unsigned side = 0; side < 2; ++side) {
    const bool wanted = restraint == Restraint::none && flow_.guarded[side];
    if (flow_.guarded[side] && !guard_.relays[side].holding()) ask_for_proof(side, restraint);
    if (guard_.relays[side].holding()) {
      if (!wanted) let_go(side, Restraint::none);
    } else if (wanted && can_hold(side)) {
      guard_.relays[side].take_hold(way(side));
      if (flow_.lapses[side] != Restraint::unsynchronized) guard_.watchdogs[side].start(work_.now);
      status_.lapses[side] = Restraint::none;
      publish_hold(work_, flow_, status_);
    }
  }
  if (restraint != Restraint::none && !flow_.unguarded) publish_hold(work_, flow_, status_);
  const auto is_as_wanted = [&](unsigned side) {
    return guard_.relays[side].holding() == flow_.guarded[side];
  };
  status_.is_steady = restraint == Restraint::none && is_as_wanted(0) && is_as_wanted(1);
}

void HoldStage::let_go(unsigned side, Restraint why) {
  Relay& relay = guard_.relays[side];
  if (!relay.holding()) return;
  if (relay.custody().released() < flow_.stream(side).next()) work_.counters.add("released_unjudged");
  if (why != Restraint::none) work_.counters.add("let_go");
  tools_.connection.half(side).tested_end = flow_.stream(side).highest();
  if (why == Restraint::standstill) guard_.holds_again_from[side] = flow_.stream(side).next();
  relay.let_go(way(side));
  status_.is_steady = false;
  status_.lapses[side] = why;
  status_.doubted[side] = why == Restraint::one_direction;
  publish_hold(work_, flow_, status_);
}

Passage HoldStage::watch(const Segment& segment, unsigned side) const {
  if (segment.size() == 0) return {};
  const Stream& stream = flow_.stream(side);
  const uint64_t offset = stream.offset_of(payload_seq(segment));
  // A NOTIFICATION can enter this stream only once it has no hole, so it gets no new one.
  if (guard_.teardown.active() && offset > stream.next()) return {.drop = CounterId("session_ended")};
  return {Passage::watched, {}, offset, stream.next()};
}

Passage HoldStage::admit(const Frame& frame, const Segment& segment, unsigned side) {
  guard_.teardown.on_segment(segment, side);
  if (!frame.has_left) {
    if (!flow_.is_steady) update_hold();
  } else if (!guard_.teardown.active()) {  // Another worker had yet to hear of the policy.
    let_go(side, Restraint::unsynchronized);
  }
  Relay& relay = guard_.relays[side];
  if (segment.has(tcp_flag::rst)) return {Passage::reset};
  if (!relay.holding()) return watch(segment, side);
  if (segment.has(tcp_flag::syn)) return {};
  const Stream& stream = flow_.stream(side);
  const uint64_t offset = stream.offset_of(segment.seq);
  if (stream.has_hole() && !relay.is_cut()) Relay::heed_end_of_stream(way(side), segment);
  if (segment.payload.empty() || relay.is_cut()) return {Passage::relayed, {}, offset, stream.next()};
  guard_.watchdogs[side].note_data(way(side), offset, segment.size());
  if (relay.rejects(way(side), offset, segment.payload)) return {.drop = CounterId("conflict")};
  // The receiver may have taken that copy, and would then have half of a rewrite.
  const size_t passed =
      flow_.connection.half(side).has_quarantine ? flow_.quarantines[side].passed_part_of(segment) : 0;
  if (passed > kHeaderSize && offset <= stream.next()) relay.note_copy_passed(offset + passed);
  return {Passage::kept, {}, offset, stream.next()};
}

Passage HoldStage::without_room(const Passage& tried, const Segment& segment, unsigned side) {
  if (guard_.teardown.active()) return {.drop = CounterId("session_ended")};
  if (tried.offset > tried.was_next + kNearHole) return {.drop = CounterId("backpressure")};
  let_go(side, Restraint::no_buffer);
  return watch(segment, side);
}

}  // namespace bgpsieve
