#include "dataplane/engine/segment_path.hpp"

#include "dataplane/engine/flows/flow_status.hpp"
#include "dataplane/engine/quarantine/reconcile.hpp"
#include "dataplane/engine/quarantine/set_aside.hpp"
#include "dataplane/engine/stages/hold_stage.hpp"
#include "dataplane/engine/stages/message_stage.hpp"
#include "dataplane/engine/stages/release_stage.hpp"
#include "dataplane/engine/stages/screen_stage.hpp"

namespace bgpsieve {
namespace {

/// New data shows that the receiver did not take an RST or FIN that the inspector did.
void revive_if_going_on(Flow& flow, unsigned side) {
  const bool notified = flow.session.speaker(0).notified || flow.session.speaker(1).notified;
  if (flow.connection.was_reset() || flow.stream(side).finished() || flow.stream(side ^ 1).finished() ||
      notified || flow.teardown.active())
    return;
  flow.up = flow.down = false;
}

void note_closing(WorkerState& work, Flow& flow, const Segment& segment, unsigned side) {
  if (flow.teardown.active()) return;
  announce_down(work, flow, segment.has(tcp_flag::rst) ? SessionReport::Kind::rst : SessionReport::Kind::fin,
                side);
  update_rank(work, flow);
}

Drop pass_guarded(WorkerState& work, Flow& flow, const Frame& frame, const Segment& segment, unsigned side,
                  const SegmentNews& news) {
  // Here every ACK has been checked, so one past a hole proves that the receiver has what was missed.
  if (const Stream& reverse = flow.stream(side ^ 1); !reverse.relayed() && reverse.acked() > reverse.next())
    MessageStage(work, flow, side ^ 1).skip_to(reverse.acked());
  HoldStage hold(work, flow);
  MessageStage messages(work, flow, side);
  ReleaseStage release(work, flow);
  Passage passage = hold.admit(frame, segment, side);
  if (passage.route == Passage::kept && !messages.keep(passage.offset, segment.payload, hold.tools().stream))
      [[unlikely]]
    passage = hold.without_room(passage, segment, side);
  if (passage.route == Passage::watched) messages.read(passage.offset, segment.payload, segment.snapped);
  return release.release(passage, segment, side, news);
}

Drop pass_accepted(WorkerState& work, Flow& flow, const Frame& frame, const Segment& segment, unsigned side,
                   const SegmentChecks& checks) {
  const Stream& stream = flow.stream(side);
  const uint64_t was_next = stream.next();
  const SegmentNews news = track(flow, frame, segment, side, checks, work.now);
  if (segment.labelled) flow.is_steady = false;
  if (news.seemed_over) revive_if_going_on(flow, side);
  flow.last_seen = work.now;
  if (!flow.framers_started || segment.has(tcp_flag::syn)) [[unlikely]] {
    if (!checks.sees_wire() && is_made_up_syn(segment)) flow.session.join_mid_stream();
    flow.framers_started = start_framers(flow, flow, checks.sees_wire(), work.now);
    if (checks.strict) ExitGate(work, flow).settle(side);
  }

  Drop drop;
  if (checks.strict) {
    drop = pass_guarded(work, flow, frame, segment, side, news);
  } else if (segment.size() != 0 && !segment.has(tcp_flag::rst)) {
    MessageStage(work, flow, side)
        .read(stream.offset_of(payload_seq(segment)), segment.payload, segment.snapped);
  }
  settle_doubts(work, flow, side, drop, stream.next() != was_next);
  if (segment.has(tcp_flag::rst) || stream.finished()) {
    note_closing(work, flow, segment, side);
  } else {
    follow_rank(work, flow, stream.next() != was_next);
  }
  return drop;
}

void keep_frame(WorkerState& work, const Flow& flow, const Frame& frame, const Segment& segment,
                unsigned side, Doubts doubts) {
  const Stream& stream = flow.stream(side);
  if (frame.is_second_look || stream.offset_of(segment.seq) > stream.next() + Stream::kMaxSpan) return;
  work.kept.add({work.flows.id_of(flow), side, segment.seq, segment.size(),
                 doubts.of_place == Doubt::outside_window, stream.next(), stream.acked(), flow.generation,
                 work.now, frame, segment.reassembled ? segment.tcp : Bytes{}});
}

/// `is_new`: the stream has just taken this payload, and had none of it before.
Drop pass_exit(WorkerState& work, Flow& flow, const Frame& frame, const Segment& segment, unsigned side,
               Doubts doubts, bool is_new, Drop drop) {
  ExitGate gate(work, flow);
  const Relay& relay = flow.relays[side];
  // Such a datagram cannot go on, but its octets can, under its own headers.
  const bool lacks_first_fragment = segment.reassembled && !frame.has_left;
  if (lacks_first_fragment && !drop && doubts.authentic() && !segment.has(tcp_flag::rst | tcp_flag::syn))
    Injector(GuardAccess(work, flow).tools(), side, Headers::of(frame, segment))
        .send_octets(segment.seq, segment.payload, segment.has(tcp_flag::fin));
  // A parked frame passes the gate later.
  const bool leaves =
      frame.has_left || (!drop && !lacks_first_fragment && (doubts.any() || !relay.has_parked()));
  if (leaves && segment.size() != 0 && !segment.has(tcp_flag::rst)) {
    const uint64_t offset = flow.stream(side).offset_of(payload_seq(segment));
    const bool is_streams = is_new && !doubts.any() && offset >= relay.custody().rewritten_end();
    const Departure departure{offset, segment.size(),
                              is_streams           ? Departure::stream
                              : doubts.authentic() ? Departure::copy
                                                   : Departure::stranger,
                              segment.payload};
    if (frame.has_left) {
      gate.note_left(side, departure);
    } else if (!gate.lets_out(side, departure)) {
      drop = CounterId("conflict");
    }
    if (doubts.any() && (frame.has_left || !drop)) ReleaseStage(work, flow).on_copy_left(side, departure);
  }
  if (drop && segment.size() != 0 &&
      (drop == CounterId("unacceptable") ||
       flow.stream(side).offset_of(segment.seq) > flow.stream(side).next()))
    keep_frame(work, flow, frame, segment, side, doubts);
  const bool is_ack_doubted = doubts.any() || flow.connection.half(side ^ 1).unseen_ack;
  if (is_ack_doubted && doubts.of_headers != Doubt::bad_checksum && doubts.of_headers != Doubt::far_side &&
      (segment.flags & (tcp_flag::syn | tcp_flag::rst | tcp_flag::ack)) == tcp_flag::ack)
    gate.note_doubted_ack(side ^ 1, segment.ack);
  gate.settle(side);
  if (flow.guarded[side ^ 1] || flow.stream(side ^ 1).retention() != Stream::Retention::none)
    gate.settle(side ^ 1);
  return drop;
}

}  // namespace

[[gnu::noinline]] Drop pass_tracked(WorkerState& work, Flow& flow, const Frame& frame, const Segment& segment,
                                    unsigned side, const SegmentNews& news) {
  const uint64_t was_next = flow.stream(side).next();
  const Drop drop = pass_guarded(work, flow, frame, segment, side, news);
  follow_rank(work, flow, flow.stream(side).next() != was_next);
  return pass_exit(work, flow, frame, segment, side, {}, true, drop);
}

Drop pass_segment(WorkerState& work, Flow& flow, const Frame& frame, const Segment& segment, unsigned side) {
  const SegmentChecks checks = checks_for(work, flow, side);
  if (checks.strict && flow.teardown.finished()) return ReleaseStage(work, flow).on_late(segment, side);
  Connection& connection = flow.connection;
  Doubts doubts{connection.screen(frame, segment, side, checks)};
  if (doubts.any() || Symptoms::is_telling(connection, segment, side)) [[unlikely]]
    flow.symptoms.note(connection, segment, side, doubts.of_headers, work.now);
  doubts.of_headers = reconcile(work, flow, frame, segment, side, checks, doubts.of_headers);
  if (doubts.authentic()) doubts.of_place = connection.place(segment, side, checks);

  const Stream& stream = flow.stream(side);
  const bool is_new =
      !stream.anchored() || (!stream.has_hole() && stream.offset_of(segment.seq) == stream.next());
  const Drop drop = doubts.any() ? set_aside(work, flow, frame, segment, side, doubts)
                                 : pass_accepted(work, flow, frame, segment, side, checks);
  return checks.strict ? pass_exit(work, flow, frame, segment, side, doubts, is_new, drop) : drop;
}

}  // namespace bgpsieve
