#include "dataplane/engine/stages/message_stage.hpp"

#include "dataplane/bgp/assess.hpp"
#include "dataplane/engine/flows/flow_failure.hpp"
#include "dataplane/engine/flows/flow_status.hpp"

namespace bgpsieve {
namespace {

void note_heard(const WorkerState& work, Speaker& speaker) {
  speaker.last_heard = work.now;
  speaker.silence_reported = false;
}

void count_clean(WorkerState& work, Speaker& speaker, CleanRun run) {
  speaker.messages[type::update - 1] += run.updates;
  speaker.messages[type::keepalive - 1] += run.keepalives;
  speaker.updates_in_attributes += run.updates;
  note_heard(work, speaker);
  work.recorder.count_clean(run);
}

}  // namespace

void MessageStage::skip_to(uint64_t offset) {
  Stream& stream = half_.stream;
  stream.skip_to(stream.fin() != 0 ? std::min(offset, stream.fin()) : offset, *this,
                 work_.stream_tools(flow_));
}

void MessageStage::read_without_room(uint64_t offset, Bytes payload, size_t snapped) {
  half_.stream.skip_to(offset, *this, work_.stream_tools(flow_));
  half_.stream.receive(offset, payload, snapped, *this, work_.stream_tools(flow_));
}

/// Outside a table's transfer, a segment is nearly always whole, clean messages, and all that is left to do
/// is to count.
[[gnu::noinline, gnu::flatten]] void MessageStage::read_next(WorkerState& work, Flow& flow, unsigned side,
                                                             Bytes payload) {
  Framer& framer = pinned(flow.framers[side]);
  Speaker& speaker = pinned(flow.session.speaker(side));
  const Expectations& expected = speaker.interpreter.expectations();
  if (framer.is_between_clean_messages() && expected.usable && flow.up &&
      speaker.updates_in_attributes <= Recorder::kMostUpdatesInCounts && !work.policy.has_signatures() &&
      payload.size() <= UINT16_MAX) [[likely]] {
    const CleanRun run = work.policy.kernel.skim(payload, expected, speaker.attributes);
    framer.pass_clean(run.size);
    work.counters.add("bgp_bytes", run.size);
    if (run.size != 0) count_clean(work, speaker, run);
    if (speaker.affected.count != 0)
      work.recorder.affected.clear_quickly(speaker.affected, payload.first(run.size), work.policy.kernel,
                                           speaker.interpreter);
    payload = payload.subspan(run.size);
    if (payload.empty()) [[likely]]
      return;
  }
  MessageStage(work, flow, side).on_data(payload);
}

[[gnu::noinline]] void MessageStage::on_data(Bytes octets) {
  if (is_cut()) return;
  work_.counters.add("bgp_bytes", octets.size());
  bgp_.framers[side_].feed(octets, {work_.policy.kernel, speaker_.interpreter, speaker_.attributes, *this,
                                    work_.messages, work_.counters, flow_.priority()});
}

void MessageStage::on_gap(uint64_t size) {
  bgp_.framers[side_].gap(size, work_.messages, work_.counters);
  work_.recorder.affected.note_gap(speaker_.affected);
  lose_track();
}

void MessageStage::lose_track() {
  speaker_.last_heard = work_.now;
  if (speaker_.phase != Phase::established) bgp_.session.set_phase(side_, Phase::unknown);
}

[[gnu::noinline]] void MessageStage::note_heard_before_up() {
  if (!flow_.has_messages) {
    status_.has_messages = true;
    work_.counters.add("sessions");
  }
  if (std::exchange(status_.silent[side_], false) && !flow_.silent[side_ ^ 1]) status_.down = false;
  const bool other_is_up = flow_.session.speaker(side_ ^ 1).phase == Phase::established;
  if (speaker_.phase == Phase::established && !flow_.down &&
      (other_is_up || !speaker_.offer || speaker_.messages[type::update - 1] != 0)) {
    status_.up = true;
    note_successor(work_, flow_);
    status_.up_is_untold = !announce(work_, flow_, SessionReport::Kind::up, side_);
  }
}

void MessageStage::on_clean(Bytes messages, CleanRun run, uint64_t offset) {
  if (is_cut()) return;
  note_judged(offset, messages.size());
  count_clean(work_, speaker_, run);
  if (speaker_.updates_in_attributes > Recorder::kMostUpdatesInCounts) update_census();
  if (!flow_.up) [[unlikely]]
    note_heard_before_up();
  if (work_.policy.has_signatures() || speaker_.affected.count != 0) match_clean(messages, offset);
}

[[gnu::noinline]] void MessageStage::match_clean(Bytes messages, uint64_t offset) {
  const uint8_t* unmatched = messages.data();
  work_.policy.for_each_match(messages, speaker_.interpreter, [&](Bytes message) {
    if (is_cut()) return;
    clear_routes({std::exchange(unmatched, message.data() + message.size()), message.data()});
    Assessment assessment = speaker_.interpreter.assess(message);
    work_.policy.match_signatures(message, assessment);
    const uint64_t start = offset + static_cast<uint64_t>(message.data() - messages.data());
    verdicts_.conclude(message, start, start + message.size(), assessment, speaker_.phase);
  });
  clear_routes({unmatched, messages.data() + messages.size()});
}

[[gnu::noinline]] void MessageStage::update_census() {
  if (std::exchange(speaker_.updates_in_attributes, 0) != 0)
    work_.recorder.move_to_census(speaker_.attributes, speaker_.interpreter.context());
}

void MessageStage::count_cold(Bytes message, const Assessment& assessment) {
  const uint8_t message_type = work_.recorder.count_cold(message, assessment);
  if (message_type != 0) ++speaker_.messages[message_type - 1];
  if (message_type == type::update) {
    work_.recorder.count_attributes(message, speaker_.interpreter.context(), speaker_.attributes);
    if (++speaker_.updates_in_attributes > Recorder::kMostUpdatesInCounts) update_census();
  }
  note_heard(work_, speaker_);
  if (!flow_.up) note_heard_before_up();
}

void MessageStage::on_message(Bytes message, uint64_t offset) {
  if (is_cut()) return;
  note_judged(offset, message.size());
  const Phase phase = speaker_.phase;
  Assessment assessment = bgp_.session.examine(side_, message, work_.messages, flow_.priority());
  work_.policy.match_signatures(message, assessment);
  count_cold(message, assessment);
  verdicts_.conclude(message, offset, offset + message.size(), assessment, phase);
  if (type_of(message) == type::notification && !speaker_.notified) {
    speaker_.notified = true;
    announce_end(work_, flow_, SessionReport::Kind::notification, side_, message);
  }
  if (assessment.clean() && speaker_.affected.count != 0)
    work_.recorder.affected.clear(speaker_.affected, message, assessment.reading.add_path,
                                  speaker_.interpreter.context().profile);
}

void MessageStage::on_bad_header(Bytes start, uint64_t offset) {
  if (is_cut()) return;
  // Without a marker, the length means nothing, and the search goes on at the next octet.
  note_judged(offset, is_marker(start.data()) ? start.size() : 1);
  const Assessment assessment = assess(start, speaker_.interpreter.context());
  count_cold(start, assessment);
  verdicts_.conclude(start, offset, offset + kHeaderSize, assessment, speaker_.phase);
  lose_track();
}

void MessageStage::clear_routes(Bytes messages) {
  if (speaker_.affected.count != 0) [[unlikely]]
    work_.recorder.affected.clear_quickly(speaker_.affected, messages, work_.policy.kernel,
                                          speaker_.interpreter);
}

}  // namespace bgpsieve
