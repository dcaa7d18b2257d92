#include "dataplane/engine/quarantine/admission.hpp"

#include "dataplane/engine/flows/flow_journal.hpp"
#include "dataplane/engine/quarantine/stream_moves.hpp"
#include "dataplane/engine/stages/hold_stage.hpp"
#include "dataplane/engine/stages/message_stage.hpp"
#include "dataplane/engine/stages/release_stage.hpp"

namespace bgpsieve {
namespace {

/// A receiver that has been heard, and has not taken quarantined octets in this time, has refused them.
constexpr Nanos kAnswerTime = 2 * kSecond;
/// In this time a live sender would have sent a KEEPALIVE that is not doubted, if it could.
constexpr Nanos kLongestDoubt = 90 * kSecond;

}  // namespace

void adopt_headers(Flow& flow, unsigned side, const Headers& headers, Doubt doubt) {
  flow.is_steady = false;
  flow.connection.half(side).sender.adopt(headers, doubt);
  if (doubt != Doubt::none) flow.connection.half(side).open_doubt = Doubt::none;
  if (doubt == Doubt::bad_signature) flow.connection.half(side ^ 1).sender.forget_key();
}

void admit(WorkerState& work, Flow& flow, unsigned side) {
  const Quarantine& quarantine = flow.quarantines[side];
  Stream& stream = flow.stream(side);
  const Relay& relay = flow.relays[side];
  adopt_headers(flow, side, quarantine.headers(), quarantine.doubts().of_headers);
  flow.connection.half(side).answered_at = work.now;
  if (quarantine.passed() && relay.holding()) HoldStage(work, flow).let_go(side, Restraint::unsynchronized);
  if (!stream.anchored() || quarantine.doubts().of_place == Doubt::outside_window ||
      stream.is_doubted(stream.offset_of(quarantine.first_seq())))
    move_stream(work, flow, side, quarantine.first_seq());
  disown_contradicted(work, flow, side, quarantine.first_seq(), quarantine.run_at(quarantine.first_seq()));
  quarantine.for_each_run([&](uint32_t seq, Bytes run) {
    const uint64_t offset = stream.offset_of(seq);
    if (relay.holding()) {
      HoldStage hold(work, flow);
      if (relay.is_cut() || MessageStage(work, flow, side).keep(offset, run, hold.tools().stream) ||
          offset > stream.next())
        return;
      hold.let_go(side, Restraint::no_buffer);
    }
    const bool has_rival = quarantine.passed() && stream.store.conflicts(offset, run);
    MessageStage(work, flow, side).read(offset, run, 0);
    if (has_rival) ExitGate(work, flow).note_rivals(side, offset, offset + run.size());
  });
  if (quarantine.has_fin() && relay.holding() &&
      stream.offset_of(quarantine.first_seq() + quarantine.size()) == stream.highest())
    stream.note_fin(stream.highest());
  clear_quarantine(work, flow, side);
  if (!flow.strict()) return;
  ReleaseStage(work, flow).catch_up(side, 0);
  record_context(work, flow);
}

void clear_quarantine(WorkerState& work, Flow& flow, unsigned side) {
  flow.quarantines[side].clear(work.pages);
  flow.connection.half(side).has_quarantine = false;
}

void admit_unanswered(WorkerState& work, Flow& flow, unsigned side) {
  Half& half = flow.connection.half(side);
  Quarantine& quarantine = flow.quarantines[side];
  if (!half.has_quarantine) return;
  half.acknowledged = false;
  // It takes more than a stray to move the stream or to excuse a checksum or signature, but nothing is kept
  // from a receiver that may want it.
  const Doubts doubts = quarantine.doubts();
  if ((doubts.of_place == Doubt::outside_window || !doubts.authentic()) && !quarantine.is_a_run()) {
    quarantine.note_passed();
    return;
  }
  admit(work, flow, side);
  half.stream.mark_doubted();
  if (doubts.authentic() && doubts.of_headers != Doubt::none) half.open_doubt = doubts.of_headers;
}

void age_quarantine(WorkerState& work, Flow& flow, unsigned side) {
  const Half& half = flow.connection.half(side);
  Quarantine& quarantine = flow.quarantines[side];
  const Nanos age = work.now - quarantine.since();
  if (!half.has_quarantine || age < ProgressWatchdog::kLongestSilence) return;
  if (half.unanswered_since == 0 || half.unanswered_since > quarantine.since() || flow.teardown.active()) {
    if (age > kAnswerTime) clear_quarantine(work, flow, side);
    return;
  }
  if (flow.relays[side].holding() || quarantine.doubts().of_headers == Doubt::far_side) return;
  // An acknowledgement of unseen octets itself suggests that the receiver's direction goes another way.
  const bool receiver_is_elsewhere =
      !half.acknowledged || quarantine.doubts() == Doubts{Doubt::none, Doubt::bad_ack};
  if ((flow.inline_port && receiver_is_elsewhere) || age > kLongestDoubt) admit_unanswered(work, flow, side);
}

}  // namespace bgpsieve
