#include "dataplane/engine/stages/release_stage.hpp"

#include "dataplane/engine/flows/flow_journal.hpp"
#include "dataplane/engine/flows/flow_status.hpp"

namespace bgpsieve {
namespace {

/// For so long after a start, the ports may still be coming up.
constexpr Nanos kWakingTime = 30 * kSecond;
constexpr Nanos kWakingInterval = 200 * kMillisecond;

/// A probe of a closed window or an idle connection (RFC 9293 3.8.4, 3.8.6.1), or a repeat of what has been
/// acknowledged. Its sender waits for an answer, even one that the inspector has seen before.
bool asks_for_answer(const Segment& segment, const Stream& stream) {
  return segment.size() == 1 || stream.offset_of(segment.seq) < stream.acked();
}

}  // namespace

void ReleaseStage::release_judged(unsigned side) {
  const uint64_t next = flow_.stream(side).next();
  const bool holds_messages = repairs(flow_.modes[side]) && flow_.guarded[side];
  const Framer& framer = flow_.framers[side];
  Relay& relay = flow_.relays[side];
  relay.release(way(side), holds_messages ? framer.boundary().value_or(next) : next);
  if (relay.custody().released() >= next) return;
  if (!relay.knows_hold_time()) relay.note_hold_time(flow_.session.hold_time(side));
  relay.note_held(way(side), framer.held().size() >= kHeaderSize ? length_of(framer.held()) : kHeaderSize);
}

Drop ReleaseStage::release(const Passage& passage, const Segment& segment, unsigned side,
                           const SegmentNews& news) {
  Drop drop = passage.drop;
  switch (passage.route) {
    case Passage::kept:
    case Passage::relayed: drop = release_relayed(passage, segment, side, news.tells_receiver); break;
    case Passage::watched: drop = release_watched(passage, segment, side); break;
    case Passage::reset: drop = relay_rst(segment, side); break;
    case Passage::settled: break;
  }
  if (Relay& reverse = flow_.relays[side ^ 1];
      !reverse.idle() && !flow_.teardown.finished() && !segment.has(tcp_flag::rst)) {
    if (asks_for_answer(segment, flow_.stream(side))) flow_.watchdogs[side ^ 1].note_receivers_question();
    reverse.on_ack(way(side ^ 1), news.acked);
  }
  if (flow_.teardown.active()) advance_teardown();
  schedule();
  return drop;
}

bool ReleaseStage::relay_window_probe(const Segment& segment, unsigned side) {
  const Relay& relay = flow_.relays[side];
  if (!relay.is_window_probe(way(side), segment)) return false;
  segment.size() == 0 ? relay.injector(way(side)).send_probe() : relay.injector(way(side)).send_loud_probe();
  flow_.watchdogs[side].note_question(way(side));
  return true;
}

Drop ReleaseStage::release_relayed(const Passage& passage, const Segment& segment, unsigned side,
                                   bool tells_receiver) {
  if (flow_.teardown.seeking_boundary()) advance_teardown();  // Before the release can pass the boundary.
  if (flow_.teardown.finished()) return CounterId("session_ended");
  release_judged(side);
  Relay& relay = flow_.relays[side];
  if (!relay_window_probe(segment, side) && segment.size() == 0) {
    // A duplicate acknowledgement says something too, and so does the answer to the receiver's own probe.
    tells_receiver = !flow_.watchdogs[side].take_answer(work_.now) || tells_receiver;
  }
  return relay.pass(way(side), segment, passage.was_next, tells_receiver);
}

Drop ReleaseStage::release_watched(const Passage& passage, const Segment& segment, unsigned side) {
  Relay& relay = flow_.relays[side];
  const Sender& sender = flow_.connection.half(side).sender;
  if (passage.offset >= passage.was_next || relay.idle() ||
      (sender.signing() == Signing::md5 && !sender.key_proven()))
    return std::nullopt;
  return relay.pass_repeat(way(side), segment, sender.usual());
}

Drop ReleaseStage::relay_rst(const Segment& segment, unsigned side) {
  if (flow_.teardown.answered()) return CounterId("session_ended");
  const Stream& stream = flow_.stream(side);
  Relay& relay = flow_.relays[side];
  const uint64_t was_sent = stream.sent();
  relay.flush(way(side));
  if (!relay.holding() || (stream.sent() == was_sent && stream.offset_of(segment.seq) <= stream.sent()))
    return std::nullopt;
  relay.injector(way(side)).send_rst(stream.sent());  // The sender counts octets that were held back.
  return CounterId("relayed");
}

Drop ReleaseStage::on_repeat(const Frame& frame, const Segment& segment, unsigned side) {
  flow_.watchdogs[side].note_doubted_data();
  const Drop drop = flow_.relays[side].pass_repeat(way(side), segment, Headers::of(frame, segment));
  schedule();
  return drop;
}

void ReleaseStage::on_quarantined(unsigned side, bool needs_trial) {
  flow_.watchdogs[side].note_doubted_data();
  flow_.watchdogs[side].note_question(way(side));
  Trial& trial = flow_.trials[side];
  needs_trial ? trial.start(way(side), flow_.relays[side], flow_.quarantines[side])
              : trial.postpone(work_.now);
  schedule();
}

/// If the receiver takes it, a rewrite of the rest would leave it with half of each. Only the sender knows
/// what follows a marker.
void ReleaseStage::on_copy_left(unsigned side, const Departure& copy) {
  Relay& relay = flow_.relays[side];
  const Stream& stream = flow_.stream(side);
  const uint64_t from = std::max(copy.offset, relay.custody().released());
  const uint64_t to = std::min(copy.offset + copy.size, stream.next());
  if (!relay.holding() || from >= to || to <= relay.custody().released() + kMarkerSize ||
      stream.store.conflicts_between(from, to, copy.offset, copy.octets))
    return;
  relay.release_held(way(side));
  schedule();
}

void ReleaseStage::catch_up(unsigned side, uint64_t acked) {
  Relay& relay = flow_.relays[side];
  if (flow_.teardown.finished()) return;
  if (relay.holding()) release_judged(side);
  if (!relay.idle()) relay.on_ack(way(side), acked);
  schedule();
}

Drop ReleaseStage::on_late(const Segment& segment, unsigned side) {
  flow_.teardown.refuse(parts(), segment, side);
  return CounterId("session_ended");
}

void ReleaseStage::advance_teardown() {
  Teardown& teardown = flow_.teardown;
  if (!teardown.active()) return;
  const unsigned other = teardown.target() ^ 1;
  const Stream& stream = flow_.stream(other);
  std::optional<uint64_t> boundary = flow_.framers[other].boundary();
  // An idle speaker is most likely between two messages. If not, the session ends all the same.
  if (!boundary && stream.acked() == stream.next()) boundary = stream.next();
  teardown.advance(parts(), boundary);
}

void ReleaseStage::schedule() {
  const Teardown& teardown = flow_.teardown;
  record_flow(work_, flow_);
  if (flow_.dormant) {
    const bool asks = busy() && work_.now < flow_.since + kWakingTime;
    return work_.flows.set_deadline(
        flow_, asks ? (work_.now == flow_.since ? work_.now : work_.now + kWakingInterval) : kNever);
  }
  Nanos deadline = teardown.deadline();
  for (unsigned side = 0; side < 2 && !teardown.finished(); ++side) {
    const Relay& relay = flow_.relays[side];
    if (relay.idle() && !flow_.guarded[side]) continue;
    deadline = std::min(deadline, relay.deadline());
    if (teardown.active()) continue;
    deadline = std::min(deadline, flow_.watchdogs[side].observe(way(side), relay));
    if (relay.holding() && flow_.connection.half(side).has_quarantine)
      deadline = std::min(deadline, flow_.trials[side].due_at(way(side)));
  }
  work_.flows.set_deadline(flow_, deadline);
  if (!teardown.finished() || std::exchange(flow_.ended, true)) return;
  announce_end(work_, flow_, SessionReport::Kind::ended, teardown.target(), teardown.notification());
  for (unsigned side = 0; side < 2; ++side) flow_.stream(side).store.clear(work_.pages);
  update_rank(work_, flow_);
}

}  // namespace bgpsieve
