#pragma once

#include "dataplane/engine/stages/exit_gate.hpp"
#include "dataplane/engine/stages/verdict_stage.hpp"

namespace bgpsieve {

/// One direction of a flow from octets to messages: reassemble, frame, validate and match. What is not clean
/// goes on to the VerdictStage.
class MessageStage final : public StreamSink, private MessageSink {
 public:
  MessageStage(WorkerState& work, Flow& flow, unsigned side)
      : work_(work),
        flow_(flow),
        status_(flow),
        half_(flow.connection.half(side)),
        bgp_(flow),
        side_(side),
        speaker_(flow.session.speaker(side)),
        gate_(work, flow),
        verdicts_(work, flow, side) {}

  /// Takes a payload that has gone on to the receiver.
  void read(uint64_t offset, Bytes payload, size_t snapped) {
    if (!half_.stream.receive(offset, payload, snapped, *this, work_.stream_tools(flow_))) [[unlikely]]
      read_without_room(offset, payload, snapped);
  }
  /// The same for octets that an unguarded stream has just passed.
  static void read_next(WorkerState& work, Flow& flow, unsigned side, Bytes payload);
  /// Takes a payload that a relay holds, and keeps it to be sent. False if there is no room.
  bool keep(uint64_t offset, Bytes payload, const StreamTools& tools) {
    return half_.stream.receive(offset, payload, 0, *this, tools);
  }
  /// Gives up the stream's holes before `offset`.
  void skip_to(uint64_t offset);

  void on_data(Bytes octets) override;
  void on_gap(uint64_t size) override;

  /// Until then, the sender's latest attributes are counted only in its flow.
  void update_census();

 private:
  void on_clean(Bytes messages, CleanRun run, uint64_t offset) override;
  void on_message(Bytes message, uint64_t offset) override;
  void on_bad_header(Bytes start, uint64_t offset) override;
  void on_unjudged(uint64_t offset, size_t size) override {
    note_judged(offset, 0);
    if (flow_.guarded[side_]) gate_.note_passed_over(side_, offset + size, Restraint::no_buffer);
  }
  void read_without_room(uint64_t offset, Bytes payload, size_t snapped);
  void note_judged(uint64_t offset, size_t size) {
    if (flow_.guarded[side_]) gate_.note_judged(side_, offset, offset + size);
  }

  /// What follows a cut never reaches the receiver, and is not read.
  bool is_cut() const { return half_.stream.relayed() && flow_.relays[side_].is_cut(); }
  void count_cold(Bytes message, const Assessment& assessment);
  void note_heard_before_up();
  void match_clean(Bytes messages, uint64_t offset);
  /// For messages without a finding.
  void clear_routes(Bytes messages);
  void lose_track();

  WorkerState& work_;
  Flow& flow_;
  FlowStatus& status_;
  Half& half_;
  BgpState& bgp_;
  unsigned side_;
  Speaker& speaker_;
  ExitGate gate_;
  VerdictStage verdicts_;
};

}  // namespace bgpsieve
