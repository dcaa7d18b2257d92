#include "dataplane/engine/quarantine/reconcile.hpp"

#include "dataplane/engine/quarantine/admission.hpp"
#include "dataplane/engine/quarantine/stream_moves.hpp"
#include "dataplane/engine/stages/guard_control.hpp"
#include "dataplane/engine/stages/message_stage.hpp"
#include "dataplane/engine/stages/release_stage.hpp"
#include "dataplane/engine/stages/screen_stage.hpp"

namespace bgpsieve {
namespace {

/// Whether the acknowledgement takes quarantined octets that the stream lacks.
bool acknowledges(const Quarantine& quarantine, const Stream& stream, uint32_t ack) {
  if (quarantine.has_fin() && ack == quarantine.first_seq() + quarantine.size() + 1) --ack;
  const uint32_t taken = ack - quarantine.first_seq();
  if (!stream.anchored() || quarantine.doubts().of_place == Doubt::outside_window)
    return taken - 1 < quarantine.size();
  const uint64_t offset = stream.offset_of(ack);
  // A single octet may be the answer to an earlier trial.
  return offset > stream.next() + (quarantine.size() > 1 ? 1 : 0) && taken - 1 < Stream::kMaxSpan &&
         (taken <= quarantine.size() || offset <= stream.highest());
}

/// Whether the acknowledgement also takes octets that lie before or between those in quarantine, and never
/// came this way. Then the sender has another way, by which the receiver may have got all that it
/// acknowledges.
bool passes_unseen_octets(const Quarantine& quarantine, const Stream& stream, uint32_t ack) {
  uint32_t seq = quarantine.first_seq();
  if (stream.anchored() && quarantine.doubts().of_place != Doubt::outside_window &&
      stream.offset_of(seq) > stream.highest() + 1)
    return true;
  for (Bytes run; !(run = quarantine.run_at(seq)).empty();) seq += static_cast<uint32_t>(run.size());
  return static_cast<int32_t>(ack - seq) > (quarantine.has_fin() ? 1 : 0) &&
         stream.offset_of(ack) > stream.highest();
}

/// No receiver takes a segment that acknowledges what it has yet to send (RFC 9293 3.10.7.4). An empty
/// segment shows how far it has sent, or as a probe one octet less.
bool cannot_have_taken(const Quarantine& quarantine, const Segment& answer) {
  return answer.size() == 0 && static_cast<int32_t>(quarantine.headers().ack - answer.seq) > 1;
}

/// True if that proves the quarantine's headers. One answer does not, since the sender may have sent just
/// that octet by another way.
bool take_trial_answer(WorkerState& work, Flow& flow, unsigned side) {
  Quarantine& quarantine = flow.quarantines[side];
  const Stream& stream = flow.stream(side);
  Trial& trial = flow.trials[side];
  ReleaseStage(work, flow).note_passed(side, stream.sent() + 1);
  if (quarantine.was_answered() || Trial::next_octet(stream, quarantine).empty()) return true;
  if (const Bytes octet = trial.octet(stream);
      !octet.empty() && !MessageStage(work, flow, side).keep(stream.next(), octet, work.stream_tools(flow)))
    return true;
  quarantine.note_answer();
  trial.hasten(work.now);
  return false;
}

/// If the segment acknowledges octets in the other side's quarantine, those join their stream. True if the
/// segment's own headers are to be screened anew.
bool answer_quarantine(WorkerState& work, Flow& flow, const Frame& frame, const Segment& segment,
                       unsigned side, Doubt of_headers) {
  const unsigned other = side ^ 1;
  const Quarantine& quarantine = flow.quarantines[other];
  const Stream& stream = flow.stream(other);
  if (flow.teardown.active() || !segment.has(tcp_flag::ack) || segment.has(tcp_flag::rst | tcp_flag::syn))
    return false;
  // A new key, or ends that have swapped sides, change both directions at once.
  const bool authentic = Doubts{of_headers}.authentic();
  const Doubt theirs = quarantine.doubts().of_headers;
  if (authentic ? theirs == Doubt::far_side : of_headers != theirs) return false;

  const bool takes_vouched = segment.ack - quarantine.first_seq() - 1 < quarantine.vouched() &&
                             stream.offset_of(segment.ack) > stream.sent();
  const bool is_held = authentic && flow.relays[other].holding();
  if (is_held && takes_vouched) {
    ReleaseStage(work, flow)
        .note_passed(other, stream.offset_of(quarantine.first_seq() + quarantine.vouched()));
  } else if (is_held && quarantine.is_on_trial() && !cannot_have_taken(quarantine, segment) &&
             flow.trials[other].is_answered_by(stream, segment.ack)) {
    if (!take_trial_answer(work, flow, other)) return false;
  } else if (!quarantine.passed() || !acknowledges(quarantine, stream, segment.ack) ||
             (flow.inline_port && passes_unseen_octets(quarantine, stream, segment.ack))) {
    return false;
  }
  work.counters.add("followed_changes");
  if (!authentic) adopt_headers(flow, side, Headers::of(frame, segment), of_headers);
  if (theirs == Doubt::low_ttl) flow.connection.half(other).sender.prove_ttl();
  // The receiver may have got those first octets by another way.
  const bool takes_part = quarantine.passed() && segment.ack - quarantine.first_seq() < quarantine.size();
  admit(work, flow, other);
  if (takes_part && !flow.relays[other].holding()) flow.stream(other).mark_doubted();
  return !authentic;
}

/// Moves each stream to where both ends say that it stands.
void follow_agreement(WorkerState& work, Flow& flow) {
  Connection& connection = flow.connection;
  bool moved = false;
  for (unsigned side = 0; side < 2 && !flow.teardown.answered(); ++side) {
    const std::optional<uint32_t> position = connection.agreed_position(side, flow.guarded[side]);
    if (!position || flow.relays[side].is_cut()) continue;
    moved = true;
    flow.relays[side ^ 1].retry_soon(work.now);
    Stream& stream = flow.stream(side);
    move_stream(work, flow, side, *position);
    const uint64_t acked = stream.offset_of(*position) - stream.acked();
    stream.note_acked(stream.offset_of(*position));
    if (acked != 0) connection.half(side).window_source = WindowSource::guess;
    if (const Quarantine& quarantine = flow.quarantines[side];
        *position - quarantine.first_seq() - quarantine.size() <= Stream::kMaxSpan)
      clear_quarantine(work, flow, side);  // The stream has passed it by.
    ReleaseStage(work, flow).catch_up(side, acked);
  }
  for (unsigned side = 0; side < 2 && moved && !flow.teardown.active(); ++side) {
    Quarantine& quarantine = flow.quarantines[side];
    if (quarantine.empty() || quarantine.doubts().of_place == Doubt::none ||
        !connection.in_window(quarantine.first_seq(), quarantine.size(), side,
                              checks_for(work, flow, side)) ||
        !connection.is_plausible_ack(quarantine.headers().ack, side))
      continue;
    quarantine.settle_place();
    if (!quarantine.doubts().any()) admit(work, flow, side);
  }
}

/// For a stream that no relay holds: octets that the sender contradicts, or that both ends stand before, were
/// not the sender's.
void disown_forgery(WorkerState& work, Flow& flow, const Segment& segment, unsigned side) {
  Half& half = flow.connection.half(side);
  Stream& stream = half.stream;
  const uint64_t offset = stream.offset_of(segment.seq);
  if (segment.has(tcp_flag::syn | tcp_flag::rst) || flow.teardown.active()) return;
  if (disown_contradicted(work, flow, side, segment.seq, segment.payload) || !half.acknowledged) return;
  const bool stands_before_doubted = offset == stream.acked() && stream.is_doubted(offset);
  const bool stands_before_hole =
      segment.size() == 0 && offset == stream.next() && stream.has_hole() &&
      (offset == stream.acked() ||
       stream.highest() > flow.connection.window_end(side).value_or(offset + UINT16_MAX));
  if (stands_before_doubted && offset != stream.next()) {
    move_stream(work, flow, side, segment.seq);
  } else if (stands_before_doubted || stands_before_hole) {
    // They have left all the same, and the sender's may be among them.
    if (stream.has_hole()) flow.ledgers[side].add_crossing(stream.next(), stream.highest(), work.now);
    half.crossed_end = std::max(half.crossed_end, stream.highest());
    stream.forget_behind_hole(work.pages);
  }
}

/// No TCP does this, but programs that write test captures do.
void renumber_after_syn(Flow& flow, unsigned side, uint32_t seq) {
  Half& half = flow.connection.half(side);
  if (half.stream.has_hole() || flow.framers[side].boundary() != half.stream.next()) return;
  half.handshake.payload_size = 0;
  half.stream.anchor(seq, true);
  flow.framers[side].start(half.stream.next(), true);
}

}  // namespace

Doubt reconcile(WorkerState& work, Flow& flow, const Frame& frame, const Segment& segment, unsigned side,
                const SegmentChecks& checks, Doubt of_headers) {
  Connection& connection = flow.connection;
  if (connection.half(side ^ 1).has_quarantine &&
      answer_quarantine(work, flow, frame, segment, side, of_headers))
    of_headers = connection.screen(frame, segment, side, checks);
  if (flow.dormant && of_headers != Doubt::bad_checksum) [[unlikely]]
    GuardControl(work, flow).wake();
  if (!Doubts{of_headers}.authentic()) return of_headers;
  connection.hear(frame, segment, side, checks, work.now);
  if (checks.strict) {
    if (connection.half(0).unseen_ack || connection.half(1).unseen_ack) follow_agreement(work, flow);
    const Stream& stream = flow.stream(side);
    if (checks.guarded && !stream.relayed() &&
        (of_headers == Doubt::none || stream.is_doubted(stream.offset_of(segment.seq))))
      disown_forgery(work, flow, segment, side);
  } else if (of_headers == Doubt::none && connection.has_jumped(segment, side)) {
    move_stream(work, flow, side, segment.seq);
  } else if (!checks.is_inline && connection.forgets_syn(segment, side)) [[unlikely]] {
    renumber_after_syn(flow, side, segment.seq);
  }
  return of_headers;
}

void settle_doubts(WorkerState& work, Flow& flow, unsigned side, Drop drop, bool has_advanced) {
  const Stream& stream = flow.stream(side);
  const Quarantine& quarantine = flow.quarantines[side];
  if (drop == CounterId("conflict") && flow.relays[side].is_disputed() && !flow.teardown.active()) {
    work.counters.add("resynchronized_streams");
    flow.lapses[side] = Restraint::unsynchronized;
    restart_stream(work, flow, side, static_cast<uint32_t>(stream.acked()));
  } else if (flow.connection.half(side).has_quarantine && has_advanced &&
             (quarantine.doubts().of_place == Doubt::outside_window ||
              stream.offset_of(quarantine.first_seq()) < stream.next())) {
    clear_quarantine(work, flow, side);
  }
}

}  // namespace bgpsieve
