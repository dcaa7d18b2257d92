#include "dataplane/engine/upkeep/flow_aging.hpp"

#include "dataplane/engine/flows/flow_failure.hpp"
#include "dataplane/engine/flows/flow_journal.hpp"
#include "dataplane/engine/flows/flow_status.hpp"
#include "dataplane/engine/quarantine/admission.hpp"
#include "dataplane/engine/stages/guard_control.hpp"
#include "dataplane/engine/stages/message_stage.hpp"
#include "dataplane/engine/upkeep/flow_policy.hpp"

namespace bgpsieve {
namespace {

/// A tap may deliver the two directions this far apart, so an ACK alone does not prove a segment lost.
constexpr Nanos kReorderingTime = kSecond;
constexpr Nanos kHandshakeTime = 30 * kSecond;
constexpr Nanos kClosedTime = 10 * kSecond;

void give_up_hole(WorkerState& work, Flow& flow, unsigned side) {
  const Half& half = flow.connection.half(side);
  const Stream& stream = half.stream;
  const Nanos waited = work.now - stream.hole_since();
  if (stream.acked() > stream.next() && waited > kReorderingTime)
    MessageStage(work, flow, side).skip_to(std::min(stream.acked(), stream.highest()));
  const bool unanswered = !half.acknowledged || (flow.guarded[side] && half.unanswered_since != 0);
  if (!unanswered || waited <= kRetransmissionTime) return;
  MessageStage(work, flow, side).skip_to(stream.highest());
  if (flow.strict()) flow.stream(side).mark_doubted();  // What lay behind the hole may have been a forger's.
}

}  // namespace

void update_census(WorkerState& work, Flow& flow) {
  for (unsigned side = 0; side < 2; ++side) MessageStage(work, flow, side).update_census();
}

void attend_to_timers(WorkerState& work, Flow& flow) {
  follow_policy(work, flow);
  if (const std::optional<unsigned> side = GuardControl(work, flow).on_timer())
    admit_unanswered(work, flow, *side);
  for (unsigned side = 0; side < 2; ++side) {
    if (flow.connection.half(side).has_quarantine && !flow.relays[side].holding())
      flow.quarantines[side].note_passed();  // Its frames get their second look next.
    ExitGate(work, flow).settle(side);
  }
}

std::optional<SessionReport::Kind> age_flow(WorkerState& work, Flow& flow) {
  follow_policy(work, flow);
  update_census(work, flow);
  if (!flow.watched) {  // Its segments are transit now, so its silence says nothing.
    const bool owes =
        flow.strict() && work.now - flow.last_seen < kClosedTime && GuardControl(work, flow).busy();
    if (!owes) return SessionReport::Kind::unwatched;
  }
  if (flow.dormant) {  // The session may have ended while no inspector ran.
    const Nanos patience =
        flow.session.hold_time(0) != 0 ? 2 * flow.session.hold_time(0) : work.setup.limits.idle_seconds;
    return work.now - flow.since > patience * kSecond ? std::optional(SessionReport::Kind::expired)
                                                      : std::nullopt;
  }
  uint16_t hold_time = 0;
  for (unsigned side = 0; side < 2; ++side) {
    age_quarantine(work, flow, side);
    if (flow.stream(side).has_hole() && !flow.stream(side).relayed()) give_up_hole(work, flow, side);

    if (flow.was_guarded) ExitGate(work, flow).settle(side);
    hold_time = std::max(hold_time, flow.session.hold_time(side));
  }
  if (flow.watched) flow.has_messages ? check_silence(work, flow) : check_attempt(work, flow, false);
  if (flow.strict()) {
    GuardControl(work, flow).review();
    record_context(work, flow);
  } else if (flow.was_guarded) {
    erase_record(work, flow);
  }
  publish_hold(work, flow, flow);
  Nanos patience = std::max<Nanos>(work.setup.limits.idle_seconds, Nanos{2} * hold_time) * kSecond;
  if (!flow.has_messages) patience = std::min(patience, kHandshakeTime);
  if (flow.connection.closed() || flow.teardown.finished()) patience = std::min(patience, kClosedTime);
  return work.now - flow.last_seen > patience ? std::optional(SessionReport::Kind::expired) : std::nullopt;
}

void drain_flow(WorkerState& work, Flow& flow) {
  follow_policy(work, flow);
  // A successor knows the start of an unfinished message only if that was held.
  for (unsigned side = 0; side < 2 && work.leaving && !flow.teardown.active(); ++side) {
    const Stream& stream = flow.stream(side);
    if (!stream.relayed() && stream.next() > flow.framers[side].done_end() + kMarkerSize)
      ExitGate(work, flow).note_passed_over(side, stream.next());
  }
  if (flow.strict() || flow.teardown.active()) GuardControl(work, flow).finish();
  if (flow.was_guarded) erase_record(work, flow);
  if (flow.was_guarded && work.is_behind_bypass) note_owed(work, flow);
  for (unsigned side = 0; side < 2; ++side) {
    Stream& stream = flow.stream(side);
    // One more than was seen is the ACK of a FIN that the capture missed. Far more is a forgery.
    const bool ack_shows_loss =
        stream.acked() > stream.highest() + 1 && stream.acked() < stream.highest() + Stream::kMaxSpan;
    if (!flow.teardown.active())
      MessageStage(work, flow, side)
          .skip_to(std::max({stream.highest(), stream.fin(), ack_shows_loss ? stream.acked() : 0}));
    if (!flow.teardown.active()) ExitGate(work, flow).close(side);
    stream.store.clear(work.pages);
    clear_quarantine(work, flow, side);
    flow.framers[side].abandon(work.messages, work.counters);
  }
  update_census(work, flow);
}

}  // namespace bgpsieve
