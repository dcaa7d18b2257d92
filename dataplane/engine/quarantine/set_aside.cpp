#include "dataplane/engine/quarantine/set_aside.hpp"

#include "dataplane/engine/quarantine/admission.hpp"
#include "dataplane/engine/stages/hold_stage.hpp"
#include "dataplane/engine/stages/release_stage.hpp"
#include "dataplane/engine/stages/screen_stage.hpp"

namespace bgpsieve {
namespace {

/// Whether a relay that holds the stream keeps such a segment from the receiver.
bool is_kept_back(const Segment& segment, Doubts doubts, const Stream& stream) {
  // The first is on its way to the sender's side. The second may be another VLAN's, with the same ports.
  const bool is_near = stream.offset_of(segment.seq) - stream.next() < Stream::kMaxSpan;
  if (doubts.of_headers == Doubt::far_side ||
      (doubts == Doubts{Doubt::wrong_path, Doubt::outside_window} && !is_near))
    return false;
  // A receiver that does not know TCP-AO would ignore the option.
  if (doubts.authentic() || segment.options.signing == Signing::tcp_ao) return true;
  // The inspector cannot build the like of this one, so it is its own trial, if it would be answered at once.
  return stream.offset_of(segment.seq) > stream.sent();
}

/// Whole, clean messages that continue the stream can go on at once, and serve as their own trial.
bool can_vouch_for(WorkerState& work, Flow& flow, const Segment& segment, unsigned side, Doubts doubts) {
  const Stream& stream = flow.stream(side);
  const Quarantine& quarantine = flow.quarantines[side];
  if (!doubts.authentic() || doubts.of_place == Doubt::outside_window || segment.reassembled ||
      segment.has(tcp_flag::urg | tcp_flag::fin) || stream.sent() != stream.next() ||
      flow.framers[side].boundary() != stream.next())
    return false;
  const uint32_t before = segment.seq - static_cast<uint32_t>(stream.next());
  return !quarantine.empty() && quarantine.is_like(segment, doubts) &&
         stream.offset_of(quarantine.first_seq()) == stream.next() && before <= quarantine.vouched() &&
         (before == 0 || before == quarantine.vouched()) &&
         work.policy.is_clean(segment.payload, flow.session.speaker(side).interpreter);
}

Drop put_on_trial(WorkerState& work, Flow& flow, const Segment& segment, unsigned side, Doubts doubts,
                  Drop drop) {
  const bool vouched = drop && can_vouch_for(work, flow, segment, side, doubts);
  if (vouched) flow.quarantines[side].note_vouched(segment);
  ReleaseStage(work, flow).on_quarantined(side, !vouched);
  return vouched ? std::nullopt : drop;
}

/// A new path changes nothing about what the segment acknowledges, nor about how to reach its receiver.
void take_headers(WorkerState& work, Flow& flow, const Frame& frame, const Segment& segment, unsigned side) {
  const SegmentChecks checks = checks_for(work, flow, side);
  const Stream& stream = flow.stream(side);
  if (!checks.sees_wire() || !stream.anchored()) return;
  const bool is_ack_plausible = flow.connection.is_plausible_ack(segment.ack, side);
  flow.connection.half(side).sender.note_change(
      frame, segment, static_cast<int64_t>(stream.offset_of(segment.seq) - stream.next()), is_ack_plausible);
  flow.relays[side].retry_soon(work.now);
  if (!is_ack_plausible && (checks.guarded || !checks.strict)) return;
  const uint64_t was_acked = flow.stream(side ^ 1).acked();
  flow.connection.accept_ack(segment, side, checks);
  flow.last_seen = work.now;
  if (!checks.strict) return;
  ReleaseStage release(work, flow);
  if (flow.relays[side].holding()) release.relay_window_probe(segment, side);
  release.catch_up(side ^ 1, flow.stream(side ^ 1).acked() - was_acked);
  // The sender counts octets that are held, so its receiver would ignore this acknowledgement.
  const uint64_t window_end = flow.connection.window_end(side).value_or(PageStore::kNone);
  if (is_ack_plausible && flow.relays[side].holding() && !flow.teardown.active() &&
      stream.offset_of(segment.seq) > std::max(stream.sent(), window_end))
    Injector(GuardAccess(work, flow).tools(), side, Headers::of(frame, segment)).send_ack(stream.sent());
}

void learn_from_doubted(WorkerState& work, Flow& flow, const Frame& frame, const Segment& segment,
                        unsigned side, Doubts doubts) {
  if (doubts.authentic() && doubts.of_place <= Doubt::bad_ack && segment.has(tcp_flag::ack))
    take_headers(work, flow, frame, segment, side);
  if (doubts.authentic() && doubts.of_place == Doubt::duplicate)
    flow.connection.half(side).sender.note_source(segment);
  // Once the key is reloaded, what is still owed must find the way by which the ends now talk.
  if (doubts.of_headers == Doubt::bad_signature && !flow.relays[side].idle() && !flow.relays[side].holding())
    flow.connection.half(side).sender.note_possible_path(frame, segment);
}

Drop set_payload_aside(WorkerState& work, Flow& flow, const Frame& frame, const Segment& segment,
                       unsigned side, Doubts doubts) {
  Half& half = flow.connection.half(side);
  const Stream& stream = half.stream;
  const uint64_t offset = stream.offset_of(segment.seq);
  const uint64_t end = offset + segment.size();
  const bool repeats =
      stream.anchored() && doubts.of_place != Doubt::outside_window && offset < stream.next();
  const auto as_repeat = [&]() -> Drop {
    return repeats && !flow.relays[side].idle() && doubts.authentic()
               ? ReleaseStage(work, flow).on_repeat(frame, segment, side)
               : std::nullopt;
  };
  Drop drop = as_repeat();
  if (repeats && end <= stream.next()) return drop;
  if (flow.relays[side].holding() && is_kept_back(segment, doubts, stream)) drop = CounterId("unacceptable");
  if (drop && !segment.has(tcp_flag::ack)) return drop;  // No receiver takes it (RFC 9293 3.10.7.4).
  if (half.unanswered_since == 0) {                      // A wait for earlier octets does not start anew.
    const bool is_waiting = flow.relays[side].holding() && stream.acked() < stream.sent();
    half.unanswered_since = is_waiting ? flow.connection.half(side ^ 1).heard_at : work.now;
  }

  Quarantine& quarantine = flow.quarantines[side];
  // The receiver may have taken one octet on trial.
  const bool is_next = offset <= stream.next() + 1 && end > stream.next();
  half.has_quarantine = true;
  if (!quarantine.add(frame, segment, doubts, !drop, is_next, work.stream_tools(flow)) && is_next && drop) {
    HoldStage(work, flow).let_go(side, Restraint::no_buffer);  // Without the octets there can be no trial.
    quarantine.note_passed();
    drop = as_repeat();  // Its first octets may still undo a rewrite.
  }
  if (flow.relays[side].holding()) return put_on_trial(work, flow, segment, side, doubts, drop);
  if (!half.acknowledged && quarantine.is_a_run() && quarantine.doubts().of_headers != Doubt::far_side)
    admit_unanswered(work, flow, side);
  return drop;
}

}  // namespace

Drop set_aside(WorkerState& work, Flow& flow, const Frame& frame, const Segment& segment, unsigned side,
               Doubts doubts) {
  // It has had its say, and would only take the place of a later one.
  if (frame.is_second_look && flow.relays[side].holding()) return CounterId("unacceptable");
  // A receiver tests the TTL before the signature (RFC 5082 3).
  const bool fails_ttl_first =
      doubts.of_headers == Doubt::bad_signature && flow.connection.half(side).sender.is_low(segment.ttl);
  if (!frame.is_second_look) work.counters.add(fails_ttl_first ? CounterId("low_ttl") : doubts.counter());
  if (segment.has(tcp_flag::syn | tcp_flag::rst))
    return flow.teardown.active() ? Drop(CounterId("session_ended")) : std::nullopt;
  const Headers& last = flow.connection.half(side).sender.latest();
  const bool says_nothing_new =
      doubts.authentic() && segment.ack == last.ack && segment.window == last.window;
  learn_from_doubted(work, flow, frame, segment, side, doubts);
  if (flow.teardown.active()) return CounterId("session_ended");
  if (segment.size() != 0) return set_payload_aside(work, flow, frame, segment, side, doubts);
  const bool answers_guard = flow.relays[side].holding() && says_nothing_new && !segment.has(tcp_flag::fin) &&
                             flow.watchdogs[side].take_answer(work.now);
  return answers_guard ? Drop(CounterId("relayed")) : std::nullopt;
}

}  // namespace bgpsieve
